"""The squared range of the centred sums, for a change that ends."""

from mcsim.jit.batches import over_sequences
from mcsim.jit.lanes import maximum, minimum, where
from mcsim.jit.views import View
from mcsim.statistics.definition import Definition
from mcsim.statistics.sequences import Path, Sequences


@over_sequences
def _farthest(sums: View, out: View, variance: View) -> None:
    """From S_k to the farthest other sum. That peaks at both extremes, and the earlier wins."""
    lowest = highest = sums[0]
    for k in range(1, sums.shape[0]):
        lowest, highest = minimum(lowest, sums[k]), maximum(highest, sums[k])
    scale = where(variance[0] > 0.0, 1.0 / variance[0], 0.0)
    for k in range(sums.shape[0]):
        distance = maximum(sums[k] - lowest, highest - sums[k])
        out[k] = distance * scale * distance


def _path(sequences: Sequences) -> Path:
    centred = sequences.about_mean
    values = sequences.buffer("path", len(centred.size_before))
    _farthest(centred.sums, values, centred.variance)
    return Path(values, lambda: centred)


_PAIRS = "it compares a stretch with the rest, and not two sides; use cusum"

EPIDEMIC = Definition(
    "epidemic",
    "kuiper",
    trimmed=False,
    path=_path,
    refuses=(("aggregate", _PAIRS), ("alternative", _PAIRS)),
    title="Epidemic",
    about="the squared, scaled range of the centred cumulative sums (Buishand 1982)",
)
