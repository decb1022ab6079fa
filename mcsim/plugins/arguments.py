"""The arguments that a plug-in gets for every sequence, and may write to."""

from typing import Any

import numpy as np

from mcsim.jit.compile import inline


class Arguments:
    """Its arrays are views of one buffer, so that they are restored at one go."""

    def __init__(self, given: dict[str, Any]) -> None:
        arrays = {
            name: each
            for name, each in given.items()
            if type(each) is np.ndarray and not each.dtype.hasobject
        }
        starts = np.cumsum([0, *(each.nbytes // 8 + 1 for each in arrays.values())])
        buffer, self._named = np.zeros(starts[-1], np.uint64), dict(given)
        for (name, array), start in zip(arrays.items(), starts, strict=False):
            self._named[name] = np.ndarray(array.shape, array.dtype, buffer, 8 * start)
            self._named[name][...] = array
        self.values = tuple(self._named.values())
        self.buffers = buffer, buffer.copy()

    def restored(self) -> dict[str, Any]:
        np.copyto(*self.buffers)
        return self._named


@inline
def restore(buffers: tuple[np.ndarray, np.ndarray]) -> None:
    used, pristine = buffers
    for word in range(len(used)):
        used[word] = pristine[word]
