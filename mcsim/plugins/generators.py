"""A user's generator as a sampler: a compiled loop over replicates, and checks made in bulk."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

from mcsim.errors import RowError
from mcsim.families.base import Family
from mcsim.formulas.setting import Setting
from mcsim.jit.compile import inline, kernel
from mcsim.jit.lanes import LANES, any_lane, floor, maximum, minimum, splat
from mcsim.jit.views import lane_array, lanes
from mcsim.plugins import generator_methods  # noqa: F401 (teaches them to numba)
from mcsim.plugins.arguments import Arguments, restore
from mcsim.plugins.calling import Call, agree
from mcsim.plugins.compiling import borrowed
from mcsim.plugins.inlined_generator import InlinedGenerator
from mcsim.sampling import Sampler
from mcsim.sampling.streams import PLUGIN, numpy_generator, open_streams
from mcsim.scenarios.model import Model

_LARGEST_VALUE = 1e100


@dataclass(frozen=True)
class GeneratorCall(Call):
    def sampler(self, family: Family, model: Model, setting: Setting) -> Sampler:
        offered: dict[str, Any] = {
            name: np.array(value) if isinstance(value, tuple) else value
            for name, value in model.parameters.items()
        }
        offered |= {name: model.by_section(name) for name in family.named("changing")}
        sizes = setting.sizes.astype(np.int64) if setting.sizes_are_trials else setting.sizes
        offered |= {
            "length": model.length,
            "sizes": sizes,
            family.sizes_parameter or "sizes": sizes,
        }
        extra = {name: offered.get(name, default) for name, default in self.arguments.items()}
        return _Sampler(self, family, model, setting, Arguments(extra))


@kernel
def _fill_seeds(key: np.ndarray, first: int, out: np.ndarray) -> None:
    seeds = lanes(out)
    for group in range(len(out)):
        seeds[group, 0], seeds[group, 1], seeds[group, 2], seeds[group, 3] = open_streams(
            key, first, group, PLUGIN
        )


@inline
def _place(values: np.ndarray, out: np.ndarray, i: int) -> None:
    """Put a sequence in its lane."""
    _, length, width, _ = out.shape
    if values.ndim > 2 or len(values) != length or values.size != length * width:
        raise ValueError
    cells, start = out.flat, i // LANES * length * width * LANES + i % LANES
    for cell, value in enumerate(values.flat):
        cells[np.uint64(start + cell * LANES)] = value


def _over_replicates(function: Any) -> Any:
    @numba.njit(nogil=True)
    def loop(
        place: np.ndarray,
        count: int,
        rng: Any,
        state: np.ndarray,
        seeds: np.ndarray,
        extra: Any,
        buffers: Any,
        out: np.ndarray,
    ) -> None:
        rng, extra, buffers, out = borrowed((rng, extra, buffers, out))
        for i in range(place[0], count):
            place[0] = i
            for word in range(len(state)):
                state[word] = seeds[i // LANES, word, i % LANES]
            restore(buffers)
            _place(np.asarray(function(rng, *extra)), out, i)

    return loop


@kernel
def _find_extremes(data: np.ndarray, whole: bool, out: np.ndarray) -> bool:
    """Each section's least value, least total and greatest total; False if a value is amiss."""
    cells, extremes = lanes(data), lanes(out)
    amiss = splat(0.0) > 0.0
    for k in range(data.shape[1]):
        extremes[0, k], extremes[1, k], extremes[2, k] = np.inf, np.inf, -np.inf
    for group in range(len(data)):
        for k in range(data.shape[1]):
            total = splat(0.0)
            for column in range(data.shape[2]):
                value = cells[group, k, column]
                amiss = amiss | ~(abs(value) < _LARGEST_VALUE)
                if whole:
                    amiss = amiss | (floor(value) < value)
                extremes[0, k], total = minimum(extremes[0, k], value), total + value
            extremes[1, k] = minimum(extremes[1, k], total)
            extremes[2, k] = maximum(extremes[2, k], total)
    return not any_lane(amiss)


class _Sampler:
    """Holds its own buffers, so each thread needs one."""

    def __init__(
        self, call: Call, family: Family, model: Model, setting: Setting, extra: Arguments
    ) -> None:
        self._call, self._family, self._known, self._extra = call, family, model.parameters, extra
        self._shape = (setting.length, setting.width)
        self._rng = InlinedGenerator()
        self._extremes = lane_array(3, setting.length)
        key, out = np.zeros(2, np.uint64), lane_array(1, *self._shape)
        rng = numpy_generator(key, 0) if call.is_former else self._rng
        self._loop = call.compiled(_over_replicates, *self._given(rng, self._seeds(key, 0, 1), out))
        if not call.is_former:
            with call.on_trial():
                self._try_out(key, out)

    def __call__(self, key: np.ndarray, first: int, out: np.ndarray) -> None:
        count = len(out) * LANES
        if self._call.is_former:
            self._draw_as_formerly(key, first, out)
        else:
            self._draw(self._loop, self._seeds(key, first, len(out)), count, out)
        if not self._is_surely_valid(out):
            for i in range(count):
                self._check(out[i // LANES, :, :, i % LANES])

    def _seeds(self, key: np.ndarray, first: int, groups: int) -> np.ndarray:
        seeds = lane_array(groups, len(self._rng.words), dtype=np.uint64)
        seeds[:, 4] = 0
        _fill_seeds(key, first, seeds)
        return seeds

    def _given(self, rng: Any, seeds: np.ndarray, out: np.ndarray) -> tuple[Any, ...]:
        return rng, self._rng.words, seeds, self._extra.values, self._extra.buffers, out

    def _draw(self, loop: Any, seeds: np.ndarray, count: int, out: np.ndarray) -> None:
        def in_python(i: int) -> None:
            group, lane = divmod(i, LANES)
            self._rng.words[:] = seeds[group, :, lane]
            out[group, :, :, lane] = self._in_python(self._rng)

        self._call.each(count, loop, self._given(self._rng, seeds, out), in_python)

    def _draw_as_formerly(self, key: np.ndarray, first: int, out: np.ndarray) -> None:
        """Under a former fingerprint each replicate has a Philox generator of its own."""
        unused = self._seeds(key, first, len(out))
        for i in range(len(out) * LANES):
            if self._loop is not None:
                with contextlib.suppress(Exception):
                    rng = numpy_generator(key, first + i)
                    self._loop(np.array([i], np.int64), i + 1, *self._given(rng, unused, out))
                    continue
            with self._call.blamed():
                out[i // LANES, :, :, i % LANES] = self._in_python(numpy_generator(key, first + i))

    def _in_python(self, rng: np.random.Generator) -> np.ndarray:
        data = np.asarray(self._call.plugin.function(rng, **self._extra.restored()), float)
        wanted = self._shape if self._family.multivariate else self._shape[:1]
        if data.shape not in (wanted, self._shape):
            raise self._call.refuse(
                f"returned an array of shape {data.shape}; return one of {wanted}"
            )
        return data.reshape(self._shape)

    def _try_out(self, key: np.ndarray, out: np.ndarray) -> None:
        """On fixed numbers, so that every process comes to the same choice."""
        call, name, seeds = self._call, self._call.plugin.name, self._seeds(key, 0, 1)

        def sequence(loop: Any) -> np.ndarray:
            self._draw(loop, seeds, 1, out)
            return out[0, :, :, 0].copy()

        if call.without_source:
            call.notify(
                "source",
                f"the source of {', '.join(call.without_source)} cannot be found, so the draws of "
                f"{name} hold for this version of Python only; load it from a file",
            )
        expected = sequence(None)
        if agree(expected, sequence(self._loop)):
            return
        if not agree(expected, sequence(None)):
            call.notify(
                "randomness",
                f"{name} gives different data from the same random numbers, so its results cannot "
                "be repeated; draw only from its first argument",
            )
        else:
            call.notify_of_difference()
        self._loop = None

    def _is_surely_valid(self, data: np.ndarray) -> bool:
        """A family allows an interval in each section, or counts with a given total."""
        family = self._family
        if not _find_extremes(data, family.discrete, self._extremes):
            return False
        least, least_total = self._extremes[:2].min(axis=2)
        greatest_total = self._extremes[2].max(axis=1)
        if not family.multivariate:
            witnesses = [least[:, None], greatest_total[:, None]]
        elif family.discrete and (least.min() < 0 or (least_total < greatest_total).any()):
            return False
        else:
            witnesses = [data[0, :, :, 0]]
        try:
            for each in witnesses:
                family.check_data(each, self._known)
        except RowError:
            return False
        return True

    def _check(self, data: np.ndarray) -> None:
        refuse, family = self._call.refuse, self._family
        if not (np.abs(data) < _LARGEST_VALUE).all():
            raise refuse("returned a value that is NaN, infinite or above 1e100; correct it")
        try:
            family.check_data(data, self._known)
        except RowError as error:
            raise refuse(f"returned data that are not {family.name}: {error}") from None
