"""A Dask scheduler on 127.0.0.1 or, given its address, a worker. Prints its own address.

The scheduler cannot import mcsim. With RESTART set, a worker that dies is replaced.
"""

import asyncio
import logging
import os
import sys

from distributed import Scheduler, Worker

LOCAL = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard": False,
    "dashboard_address": "127.0.0.1:0",
}


def refuse_other_hosts(event, arguments):
    address = arguments[1] if event in ("socket.connect", "socket.bind") else None
    if isinstance(address, tuple) and address[0] != "127.0.0.1":
        raise RuntimeError(f"tests stay on 127.0.0.1, not {address}")


async def serve():
    if len(sys.argv) > 1:
        node = Worker(sys.argv[1], nthreads=1, local_directory=".", death_timeout=30, **LOCAL)
    else:
        sys.modules["mcsim"] = None
        node = Scheduler(port=0, idle_timeout=300, **LOCAL)
    async with node:
        print(node.address, flush=True)
        await node.finished()


sys.addaudithook(refuse_other_hosts)
logging.disable(logging.WARNING)
if os.environ.get("RESTART"):
    import mcsim.study.cluster  # noqa: F401  (once, for all the workers to come)

    while child := os.fork():
        if not os.waitpid(child, 0)[1]:
            sys.exit()
asyncio.run(serve())
