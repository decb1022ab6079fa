"""The digests of a study: which of them to count, and how new ones replace old ones."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from mcsim.store.digests import Digest
from mcsim.store.folder import TALLIES
from mcsim.store.shelf import Shelf
from mcsim.store.spans import Spans, size, union, without
from mcsim.store.tally import Tally, find_threshold


class Tallies(Shelf[Digest]):
    _coded = ("tally",)

    def __init__(self, seed: int, folder: Path | None, *, snapshot: bool = False) -> None:
        super().__init__(seed, folder and folder / TALLIES, Digest.from_header, snapshot=snapshot)

    def cover(
        self,
        condition: str,
        statistic: str,
        span: range,
        thresholds: Sequence[float],
        *,
        strict: bool = True,
    ) -> dict[str, Digest]:
        """Digests that lie within `span` and share no replicate, since a digest cannot be cut.

        If `strict`, they all count exactly beyond `thresholds`. The largest are taken first, so
        that filling the gaps between those chosen never changes the choice.
        """
        offers = []
        for name, digest in self.entries(condition):
            if statistic in digest.statistics and not without(digest.spans, [span]):
                own = digest.thresholds[digest.statistics.index(statistic)]
                lacks = any(find_threshold(own, each) is None for each in thresholds)
                if not (lacks and strict):
                    offers.append((lacks, -size(digest.spans), not digest.settled, name, digest))
        chosen: dict[str, Digest] = {}
        taken: Spans = ()
        for *_, name, digest in sorted(offers):
            if without(digest.spans, taken) == digest.spans:
                chosen[name], taken = digest, union([*taken, *digest.spans])
        return chosen

    def read(self, name: str, digest: Digest, statistic: str) -> Tally:
        with self.open(name) as file:
            return digest.decode(file, statistic)

    def remove_superseded(self, condition: str, name: str, digest: Digest) -> None:
        """Delete the work in progress that is wholly within the digest in the file `name`."""
        for other_name, other in self.entries(condition):
            if other_name != name and is_superseded(other, digest):
                self.remove(condition, other_name)


def is_superseded(digest: Digest, by: Digest) -> bool:
    within = set(digest.statistics) <= set(by.statistics) and not without(digest.spans, by.spans)
    return within and not digest.settled


class Pile:
    """Tallies of some of one condition's statistics, added up until they are written."""

    def __init__(
        self, shelf: Tallies, seed: int, condition: str, statistics: Iterable[str]
    ) -> None:
        self._shelf, self._seed, self._condition = shelf, seed, condition
        self._statistics = tuple(statistics)
        self._tallies: Sequence[Tally] = ()
        self.spans: Spans = ()

    def add(self, spans: Iterable[range], tallies: Sequence[Tally]) -> None:
        if self._tallies:
            tallies = [old.plus(new) for old, new in zip(self._tallies, tallies, strict=True)]
        # In one step, so that Ctrl-C cannot come between the counts and what they are of.
        vars(self).update(_tallies=tallies, spans=union([*self.spans, *spans]))

    def take_in(self, cover: dict[str, Digest]) -> None:
        """Add the stored work in progress on the same statistics, for `write` to replace."""
        for name, digest in cover.items():
            if not digest.settled and set(digest.statistics) == set(self._statistics):
                self.add(
                    digest.spans, [self._shelf.read(name, digest, s) for s in self._statistics]
                )

    def write(self, *, settled: bool) -> None:
        if not self.spans:
            return
        thresholds = tuple(tuple(each.exceeding.values.tolist()) for each in self._tallies)
        digest = Digest(
            self._seed, self._condition, self.spans, self._statistics, thresholds, settled
        )
        # What replaces finished work must reach the disk before that is deleted.
        replaces = any(is_superseded(d, digest) for _, d in self._shelf.entries(self._condition))
        name = self._shelf.add(digest, digest.encode(self._tallies), durable=replaces)
        self._shelf.remove_superseded(self._condition, name, digest)
