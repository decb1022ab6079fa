"""Shao and Zhang's (2010) G, which needs no estimate of the long-run variance."""

from mcsim.jit.batches import over_sequences
from mcsim.jit.lanes import where
from mcsim.jit.views import View
from mcsim.statistics.definition import Definition
from mcsim.statistics.sequences import Path, Sequences


@over_sequences
def _normalise(x: View, out: View, sums: View) -> None:
    """Each side adds the squared distances of its partial sums from the line that ends on them.

    That is the residual of the best line through the origin, which is updated a point at a time,
    plus a term for the two slopes. Nothing cancels, and a constant side gives exactly 0.
    """
    length, zero = x.shape[0], x[0] * 0.0
    for k in range(length + 1):
        out[k] = zero
    for backwards in (False, True):
        origin = x[length - 1 if backwards else 0]
        total = slope = residual = zero
        squares = 0.0  # of 1..t
        for t in range(1, length):
            total += x[length - t if backwards else t - 1] - origin
            surprise, per_squares = total - slope * t, 1.0 / (squares + t * t)
            residual += surprise * surprise * (squares * per_squares)
            slope, squares = slope + surprise * (t * per_squares), squares + t * t
            tilt = slope - total * (1.0 / t)
            out[length - t if backwards else t] += residual + tilt * tilt * squares
    for k in range(1, length):
        out[k] = where(sums[k] == 0.0, 0.0, sums[k] * sums[k] * length / out[k])


def _path(sequences: Sequences) -> Path:
    x = sequences.observations
    centred, values = sequences.centre("sums", x), sequences.buffer("path", x.shape[1] + 1)
    _normalise(x, values, centred.sums)
    return Path(values, lambda: centred)


SELF_NORMALIZED = Definition(
    "self_normalized",
    "self_normalized",
    trimmed=False,
    path=_path,
    ignores_family=True,
    refuses=(("variance", "it allows for dependence by itself; leave this out, or use cusum"),),
    title="Self-normalized",
    about="the squared cumulative sum over those within the two sides (Shao and Zhang 2010)",
)
