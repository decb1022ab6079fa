"""Observations as uncorrelated residuals that can be reordered, and the way back."""

import numpy as np

from mcsim.jit.compile import kernel
from mcsim.jit.lanes import floor, maximum, minimum, splat
from mcsim.jit.views import lanes
from mcsim.procedures.noise import fit_line
from mcsim.procedures.resamples import Batch, has_equal_sizes
from mcsim.sampling.streams import TAILS, next_uniform, open_streams

# A component with less variance is rounding: categories add up to the trials.
_NEGLIGIBLE = 1e-13


class Components:
    """`values[sequence, component, section]`, for the sections that have trials or exposure.

    `keys` has the same shape, and orders them by what the family sums. Section k of a sequence is
    mean[k] + spread[k]·axes·values[k]; one column of like sections is left as it is.
    """

    def __init__(self, batch: Batch) -> None:
        family, setting = batch.family, batch.setting
        self._batch, self._filled = batch, setting.sizes > 0
        self._sizes = sizes = setting.sizes[self._filled]
        self.values = self.keys = data = np.ascontiguousarray(batch.data[:, self._filled].mT)
        self._plain = setting.width == 1 and has_equal_sizes(setting) and not family.has_trend
        self.are_counts = self._plain and family.discrete
        self._radii = None
        if self._plain:
            if setting.mean_model and not np.isnan(centre := setting.mean_model.squared_about):
                self.keys = (
                    data if batch.statistic.definition.ignores_family else abs(data - centre)
                )
            return
        if family.has_trend:
            self._mean = fit_line(data)
        else:
            self._mean = data.sum(axis=-1, keepdims=True) / sizes.sum() * sizes
        self._spread = _spreads(data - self._mean, sizes)
        self._axes, self.values = _decorrelate((data - self._mean) / self._spread[:, None])
        self.keys = self.values
        if "cov" in family.named("changing"):
            self._radii = np.sort(np.linalg.norm(self.values, axis=1))

    def restore(
        self,
        keys: np.ndarray,
        owners: np.ndarray,
        firsts: np.ndarray,
        drawn: np.ndarray,
        out: np.ndarray,
    ) -> None:
        """From drawn[g, section, component, lane] to `out`, which may be the same array."""
        if self._radii is not None:
            # Heavy tails make all the components large at once, which a test of covariance feels.
            radii = np.sqrt((drawn * drawn).sum(axis=2))
            wanted = np.empty_like(radii)
            np.put_along_axis(wanted, radii.argsort(axis=1), self._radii[owners, :, None], 1)
            drawn *= (wanted / np.maximum(radii, 1e-300))[:, :, None]
        if not self._plain:
            axes = self._axes[owners, None]
            drawn = drawn * axes if axes.shape[-2] == 1 else axes @ drawn
            drawn *= self._spread[owners, :, None, None]
            drawn += self._mean[owners].mT[..., None]
            if self._batch.family.discrete:
                capped = self._batch.setting.sizes_are_trials
                _make_counts(keys, owners, firsts, self._sizes, capped, drawn)
        if drawn is not out:
            out[:, self._filled], out[:, ~self._filled] = drawn, 0


def _spreads(residuals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The sd of each section, up to a factor: its variance is a·size + b·size², with a, b ≥ 0.

    The first term is sampling, and the second a rate that itself varies from section to section.
    """
    if np.ptp(sizes) == 0:
        return np.ones((len(residuals), len(sizes)))
    relative, squares = sizes / sizes.mean(), (residuals**2).sum(axis=1)[:, None]
    shares = np.linspace(0, 1, 11)[:, None] ** 2
    variances = relative * (1 - shares + shares * relative)
    pooled = np.stack([(squares / each).mean(axis=-1)[:, 0] for each in variances], axis=-1)
    deviances = np.log(pooled + 1e-300) + np.log(variances).mean(axis=1)
    return np.sqrt(variances[deviances.argmin(axis=1)])


def _decorrelate(residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Axes, and the residuals along them: of variance 1, and uncorrelated at lags 0 and 1.

    On other axes a slow direction would be mixed with fast ones, and its memory missed.
    """
    sd = np.sqrt((residuals**2).mean(axis=-1, keepdims=True))
    scaled = np.divide(residuals, sd, out=np.zeros_like(residuals), where=sd > 0)
    variances, axes = np.linalg.eigh(scaled @ scaled.mT / scaled.shape[-1])
    kept = variances > _NEGLIGIBLE
    roots = np.sqrt(np.where(kept, variances, 1))[:, None]
    white = (axes * kept[:, None] / roots).mT @ scaled
    lagged = white[..., 1:] @ white[..., :-1].mT
    turn = np.linalg.eigh(lagged + lagged.mT)[1]
    return sd * (axes * kept[:, None] * roots) @ turn, turn.mT @ white


@kernel
def _make_counts(
    keys: np.ndarray,
    owners: np.ndarray,
    firsts: np.ndarray,
    sizes: np.ndarray,
    sizes_are_trials: bool,
    out: np.ndarray,
) -> None:
    """To counts that the family allows. Rounding at random keeps their means."""
    width = out.shape[2]
    for group in range(len(out)):
        data, stream = lanes(out[group]), open_streams(keys[owners[group]], firsts[group], 0, TAILS)
        for k in range(len(sizes)):
            scale, total, dealt = splat(1.0), splat(0.0), splat(0.0)
            if width > 1:
                for column in range(width):
                    total += maximum(data[k, column], 0.0)
                scale = sizes[k] / total
            running, stream = next_uniform(stream)
            for column in range(width):
                running += maximum(data[k, column], 0.0) * scale
                reached = minimum(floor(running), sizes[k] if sizes_are_trials else np.inf)
                if width > 1 and column == width - 1:
                    reached = splat(sizes[k])
                data[k, column], dealt = reached - dealt, reached
