"""Exact order statistics of more values than should be held in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

Chunks = Callable[[], Iterable[np.ndarray]]

IN_MEMORY = 2**20
_SAMPLE = 8192
_BITS = 16
_SIGN = np.uint64(2**63)


def order_statistics(chunks: Chunks, count: int, ranks: Sequence[int]) -> list[float]:
    """The values at these ranks from 1; ∓∞ for a rank outside 1..count. NaN ranks lowest."""
    inside = sorted({rank - 1 for rank in ranks if 1 <= rank <= count})
    found = (_by_sorting if count <= IN_MEMORY else _by_radix)(chunks, inside) if inside else {}
    return [found.get(rank - 1, np.inf if rank > count else -np.inf) for rank in ranks]


def _by_sorting(chunks: Chunks, places: list[int]) -> dict[int, float]:
    """Only the values around each place are sorted. A sample shows about where those lie."""
    held, found = list(chunks()), {}
    count, sample = sum(map(len, held)), np.sort(np.fmax(held[0][:_SAMPLE], -np.inf))
    landmarks = np.r_[-np.inf, sample, np.inf]
    window, below = np.empty(0), 0
    for place in places:
        share = place / count
        reach = 3 * (len(sample) * share * (1 - share)) ** 0.5 + 2 if count > 4 * _SAMPLE else count
        while not below <= place < below + len(window):
            ends = np.clip(share * len(sample) + np.array([-reach, reach + 1]), 0, len(sample) + 1)
            window, below = _between(held, *landmarks[ends.astype(int)])
            reach *= 4
        found[place] = float(window[place - below])
    return found


def _between(held: list[np.ndarray], low: float, high: float) -> tuple[np.ndarray, int]:
    """The values from low to high, sorted, and how many lie below them."""
    below, inside = 0, []
    for values in held:
        values = np.fmax(values, -np.inf) if low == -np.inf else values
        reached = values >= low
        below += len(values) - int(np.count_nonzero(reached))
        inside.append(values.compress(reached & (values <= high)))
    return np.sort(np.concatenate(inside)), below


@dataclass
class _Bin:
    """The values whose sort keys begin with `prefix`."""

    prefix: int
    below: int
    size: int
    places: list[int]


def _keys(chunks: Chunks) -> Iterator[np.ndarray]:
    """Integers in the order of the floats."""
    for values in chunks():
        bits = np.fmax(values, -np.inf).view(np.int64)
        bits ^= (bits >> 63) | np.int64(-(2**63))
        yield bits.view(np.uint64)


def _value(key: int) -> float:
    word = np.uint64(key)
    return float((word ^ _SIGN if word & _SIGN else ~word).view(np.float64))


def _by_radix(chunks: Chunks, places: list[int]) -> dict[int, float]:
    """Each pass fixes 16 more bits of every wanted value, until few enough values share them."""
    found: dict[int, float] = {}
    bins = [_Bin(0, 0, IN_MEMORY + 1, places)]
    for shift in range(64 - _BITS, -1, -_BITS):
        small = [each.size * len(bins) <= IN_MEMORY for each in bins]
        held: list[list[np.ndarray]] = [[] for _ in bins]
        counts = [np.zeros(0 if is_small else 2**_BITS, np.int64) for is_small in small]
        for keys in _keys(chunks):
            keys_prefix = keys >> np.uint64(shift) >> np.uint64(_BITS)
            for i, each in enumerate(bins):
                members = keys[keys_prefix == each.prefix]
                if small[i]:
                    held[i].append(members)
                else:
                    np.add.at(counts[i], (members >> np.uint64(shift)).astype(np.uint16), 1)
        finer: dict[int, _Bin] = {}
        for each, members_held, count in zip(bins, held, counts, strict=True):
            if members_held:
                ordered = np.sort(np.concatenate(members_held))
                found |= {place: _value(ordered[place - each.below]) for place in each.places}
                continue
            ends = each.below + np.cumsum(count)
            for place in each.places:
                digit = int(np.searchsorted(ends, place, side="right"))
                prefix, size = each.prefix << _BITS | digit, int(count[digit])
                new = _Bin(prefix, int(ends[digit]) - size, size, [])
                finer.setdefault(prefix, new).places.append(place)
        if not (bins := list(finer.values())):
            break
    return found | {place: _value(each.prefix) for each in bins for place in each.places}
