"""The CUSUM: the score statistic times N1·N2/N², which for a mean is S_k²/(Kσ²)."""

from mcsim.formulas.contract import SCORE
from mcsim.jit.batches import over_sequences
from mcsim.jit.lanes import where
from mcsim.jit.views import View
from mcsim.statistics.definition import Definition
from mcsim.statistics.sequences import CentredSums, Path, Sequences


@over_sequences
def _square(sums: View, out: View, variance: View) -> None:
    scale = where(variance[0] > 0.0, 1.0 / variance[0], 0.0)
    for k in range(sums.shape[0]):
        out[k] = sums[k] * scale * sums[k]


def cusum_of(sequences: Sequences, centred: CentredSums) -> Path:
    values = sequences.buffer("path", len(centred.size_before))
    _square(centred.sums, values, centred.variance)
    return Path(values, lambda: centred)


CUSUM = Definition(
    "cusum",
    "kiefer",
    trimmed=False,
    measure=SCORE,
    weighted=True,
    path=lambda sequences: cusum_of(sequences, sequences.about_mean),
    title="CUSUM",
    about="N₁N₂/N² times the score statistic, for a mean the squared, scaled cumulative sum",
)
