"""The registry of built-in statistics."""

from mcsim.statistics import cusum, epidemic, likelihood, pettitt, self_normalized

STATISTICS = {
    each.name: each
    for each in (
        *likelihood.LIKELIHOOD_STATISTICS,
        cusum.CUSUM,
        epidemic.EPIDEMIC,
        pettitt.PETTITT,
        self_normalized.SELF_NORMALIZED,
    )
}
