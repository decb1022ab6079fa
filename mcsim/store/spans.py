"""Sets of replicate numbers, as ascending ranges that do not touch."""

from collections.abc import Iterable

Spans = tuple[range, ...]


def union(ranges: Iterable[range]) -> Spans:
    joined: list[range] = []
    for each in sorted(filter(None, ranges), key=lambda each: each.start):
        if joined and each.start <= joined[-1].stop:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, each.stop))
        else:
            joined.append(each)
    return tuple(joined)


def without(ranges: Iterable[range], taken: Iterable[range]) -> Spans:
    left, holes = [], union(taken)
    for each in union(ranges):
        start = each.start
        for hole in holes:
            left.append(range(start, min(hole.start, each.stop)))
            start = max(start, hole.stop)
        left.append(range(start, each.stop))
    return tuple(filter(None, left))


def size(ranges: Iterable[range]) -> int:
    return sum(map(len, ranges))
