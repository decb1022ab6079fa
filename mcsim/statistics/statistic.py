"""A statistic with its options chosen."""

import math
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from mcsim import limits
from mcsim.errors import NoCandidateError, OptionError
from mcsim.formulas.contract import LARGEST
from mcsim.formulas.setting import Setting
from mcsim.limits.base import LimitLaw
from mcsim.statistics.definition import Definition
from mcsim.statistics.phis import PhiDefinition
from mcsim.statistics.registry import STATISTICS
from mcsim.text import printable, show_number
from mcsim.values import as_written, one_of, within

ROUNDINGS = ("inward", "outward")
BOUNDARIES = ("reject", "skip")
read_rounding, read_boundary = one_of(ROUNDINGS), one_of(BOUNDARIES)

# Values this close, relatively, are one value reached by different roundings.
TIE = 1e-11


def read_lambda(value: Any) -> float:
    lambda_ = within(-1e6, 1e6)(value)
    return 0.0 if abs(lambda_) < 1e-100 else lambda_


def above(critical: Any) -> Any:
    """What a value must exceed to count as greater than `critical`."""
    return critical * (1 + np.sign(critical) * TIE)


@cache
def _limit_law(name: str | None, dimension: int, trim: float | None) -> LimitLaw | None:
    if name == "trimmed_bessel" and trim:
        return limits.TrimmedBessel(dimension, trim)
    if name == "kiefer":
        return limits.Kiefer(dimension)
    return limits.DarlingErdos() if name == "darling_erdos" else None


@dataclass(frozen=True)
class Statistic:
    name: str
    lambda_: float | None = None
    phi: str | None = None
    trim: float | None = None
    trim_rounding: str | None = None
    boundary: str = "reject"
    limit: str | None = None
    critical_values: tuple[tuple[float, float], ...] = ()
    fingerprint: str | None = None
    # The rest is not stored with results, which can be summarised without the code.
    code: Definition | PhiDefinition | None = field(default=None, compare=False, repr=False)
    only_at: int | None = field(default=None, repr=False)

    @classmethod
    def of(
        cls,
        definition: Definition,
        *,
        lambda_: float | None = None,
        phi: PhiDefinition | None = None,
        trim: float = 0.05,
        trim_rounding: str = "inward",
        boundary: str = "reject",
    ) -> Self:
        for option, value, example in [("lambda", lambda_, "2/3"), ("phi", phi, "jensen_shannon")]:
            if definition.option == option and value is None:
                raise OptionError(option, f"{definition.name} needs it; give one such as {example}")
            if definition.option != option and value is not None:
                raise OptionError(option, f"{definition.name} does not take it; leave it out")
        if phi:
            _ = phi.phi  # checks it
        return cls(
            definition.name,
            lambda_,
            phi.name if phi else None,
            trim if definition.trimmed else None,
            trim_rounding if definition.trimmed else None,
            boundary,
            definition.limit,
            definition.critical_values,
            (phi or definition).fingerprint,
            phi or definition,
        )

    def to_json(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(**{**stored, "critical_values": tuple(map(tuple, stored["critical_values"]))})

    @property
    def definition(self) -> Definition:
        return self.code if isinstance(self.code, Definition) else STATISTICS[self.name]

    @cached_property
    def id(self) -> str:
        """All that its values depend on. Stored values are filed under it."""
        options = {
            "lambda": self.lambda_,
            "phi": self.phi,
            "trim": self.trim,
            "trim_rounding": self.trim_rounding,
            "boundary": self.boundary,
            "code": self.fingerprint,
        }
        listed = ", ".join(f"{key}={value}" for key, value in options.items() if value is not None)
        return f"{self.name}({listed})"

    @property
    def description(self) -> str:
        options = [
            f"λ = {show_number(self.lambda_)}" if self.lambda_ is not None else self.phi,
            self.trim is not None and f"trim {self.trim:g}",
            self.trim_rounding == "outward" and "rounded outward",
            self.boundary == "skip" and "infinite values skipped",
        ]
        listed = ", ".join(each for each in options if each)
        return printable(f"{self.name} ({listed})" if listed else self.name)

    def candidates(self, setting: Setting) -> range:
        """The k over which the maximum is taken; never empty."""
        if self.only_at is not None:
            return range(self.only_at, self.only_at + 1)
        length, splits = setting.length, setting.splits
        if length < (needed := max(setting.min_length, 2 * setting.min_side)):
            raise NoCandidateError(f"a test needs at least {needed} observations, not {length}")
        if not splits:
            raise NoCandidateError("no split has trials or exposure on both sides; add sections")
        if setting.sample_size < (needed := self.definition.min_sample_size):
            raise NoCandidateError(f"{self.name} needs at least {needed} observations or trials")
        rounding = math.floor if self.trim_rounding == "outward" else math.ceil
        edge = rounding(as_written(self.trim or 0) * length)
        kept = range(max(edge, splits.start), min(length - edge + 1, splits.stop))
        if not kept:
            raise NoCandidateError(
                f"trim {self.trim:g} leaves no candidate among {length} sections; lower it"
            )
        return kept

    def limit_law(self, dimension: int) -> LimitLaw | None:
        return _limit_law(self.limit, dimension, self.trim)

    def critical_value(self, dimension: int, alpha: float) -> float:
        """From the limit law or a plug-in's own table; NaN if there is neither."""
        if law := self.limit_law(dimension):
            return law.isf(alpha)
        return dict(self.critical_values).get(alpha, math.nan)

    def just_below(self, observed: float) -> float:
        """What a value must exceed to count as at least `observed`."""
        if observed == math.inf:
            return above(LARGEST)
        # A transform may shift values to near 0, where their rounding errors are still absolute.
        scale = max(abs(observed), 1 if self.definition.transform else 1e-290)
        return observed - 100 * TIE * scale

    def transformed(self, values: np.ndarray, setting: Setting) -> np.ndarray:
        transform = self.definition.transform
        return transform(values, setting) if transform else values
