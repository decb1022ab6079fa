"""A Dask scheduler on 127.0.0.1 or, given its address, a worker. Prints its own address."""

import asyncio
import logging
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
        node = Scheduler(port=0, idle_timeout=300, **LOCAL)
    async with node:
        print(node.address, flush=True)
        await node.finished()


sys.addaudithook(refuse_other_hosts)
logging.disable(logging.WARNING)
asyncio.run(serve())
