"""A statistic with its options chosen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mcsim.errors import InputError, NoCandidateError, OptionError
from mcsim.families.base import Family
from mcsim.formulas.contract import LARGEST
from mcsim.formulas.setting import Setting
from mcsim.limits.base import LimitLaw
from mcsim.limits.catalogue import limit_law
from mcsim.statistics.definition import Definition
from mcsim.statistics.options import DIRECTIONS, OPTIONS, Option
from mcsim.statistics.phis import PhiDefinition
from mcsim.statistics.procedure import Decision, Procedure
from mcsim.statistics.registry import STATISTICS
from mcsim.statistics.ties import TIE, above
from mcsim.text import printable, show_number
from mcsim.values import as_written, one_of, refuse, within

ROUNDINGS = ("inward", "outward")
BOUNDARIES = ("reject", "skip")
read_rounding, read_boundary = one_of(ROUNDINGS), one_of(BOUNDARIES)


def read_lambda(value: Any) -> float:
    lambda_ = within(-1e6, 1e6)(value)
    return 0.0 if abs(lambda_) < 1e-100 else lambda_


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
    aggregate: str = "max"
    variance: str = "iid"
    alternative: str = "two_sided"
    family: str | None = None  # what it assumes, if not the model's
    reject_above: float | None = None
    procedure: Procedure | None = None  # in a study, what decides in place of a critical value
    # The rest is not stored with results, which can be summarised without the code.
    code: Definition | PhiDefinition | None = field(default=None, compare=False, repr=False)
    only_at: int | None = field(default=None, repr=False)
    decision: Decision | None = field(default=None, repr=False)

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
        **options: Any,
    ) -> Self:
        """`options` are those of OPTIONS, by attribute."""
        for option, value, example in [("lambda", lambda_, "2/3"), ("phi", phi, "jensen_shannon")]:
            if definition.option == option and value is None:
                raise OptionError(option, f"{definition.name} needs it; give one such as {example}")
            if definition.option != option and value is not None:
                raise OptionError(option, f"{definition.name} does not take it; leave it out")
        if phi:
            _ = phi.phi  # checks it
        chosen = cls(
            definition.name,
            lambda_,
            phi.name if phi else None,
            trim if definition.trimmed else None,
            trim_rounding if definition.trimmed else None,
            boundary,
            definition.limit,
            definition.critical_values,
            (phi or definition).fingerprint,
            code=phi or definition,
            **options,
        )
        chosen.check_options()
        return chosen

    def check_options(self) -> None:
        refused = dict(self.definition.refuses)
        if self.definition.function:
            refused["variance"] = "a plug-in has a scale of its own; estimate it in the function"
        for key in (each.key for each in self.options if each.key in refused):
            raise OptionError(key, f"{self.name} cannot take it: {refused[key]}")

    @cached_property
    def options(self) -> dict[Option, Any]:
        """Those that are off their defaults."""
        values = ((each, getattr(self, each.attribute)) for each in OPTIONS)
        return {each: value for each, value in values if value != each.default}

    @cached_property
    def bare(self) -> Self:
        """Without its procedure."""
        return replace(self, procedure=None, decision=None) if self.procedure else self

    def recording(self, decision: Decision | None) -> Self:
        return replace(self, decision=decision)

    def records(self, alphas: Sequence[float]) -> list[Self]:
        """What a study stores for it: its values, and the outcomes of its procedure at each α."""
        outcomes = self.procedure.outcomes if self.procedure else ()
        return [self.bare, *(self.recording(Decision(a, o)) for a in alphas for o in outcomes)]

    def to_json(self) -> dict[str, Any]:
        unset = {each.attribute for each in OPTIONS if each not in self.options}
        names = (each.name for each in fields(self) if each.repr and each.name not in unset)
        stored = {name: getattr(self, name) for name in names if name != "procedure"}
        return stored | ({"procedure": self.procedure.options} if self.procedure else {})

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        given = dict(stored)
        given["critical_values"] = tuple(map(tuple, stored["critical_values"]))
        if "procedure" in stored:
            given["procedure"] = Procedure(**stored["procedure"])
        return cls(**given)

    @property
    def definition(self) -> Definition:
        if isinstance(self.code, Definition):
            return self.code
        # A stored plug-in comes without its code, and may share a built-in's name.
        is_plugin = self.fingerprint and not self.phi
        return Definition(self.name, self.limit) if is_plugin else STATISTICS[self.name]

    @property
    def direction(self) -> int:
        """1 against a rise, −1 against a fall, and 0 against either."""
        return DIRECTIONS[self.alternative]

    @property
    def is_plain_maximum(self) -> bool:
        return self.aggregate == "max" and self.variance == "iid" and not self.direction

    def unadjusted(self) -> Self:
        """With only what its values at the candidates depend on, before any option is applied."""
        defaults = {each.attribute: each.default for each in OPTIONS}
        if self.definition.measure is not None:
            defaults.update(trim=0.0, trim_rounding="inward")
        return replace(self, **defaults, boundary="reject")

    @property
    def exact_obstacle(self) -> str | None:
        """Why the exact recursion does not apply: it needs a function of k and the sum alone."""
        if self.procedure:
            return "a procedure with a p_value or a search has no exact law"
        if self.definition.function:
            return f"the plug-in {self.name} has no exact law"
        if self.definition.measure is None and not self.phi:
            return f"{self.name} has no exact law"
        for option, value in self.options.items():
            if option.key not in ("alternative", "critical_value"):
                return f"a statistic with {option.key} {value} has no exact law"
        return None

    @cached_property
    def id(self) -> str:
        """All that its values depend on. Stored values are filed under it."""
        options = {
            "lambda": self.lambda_,
            "phi": self.phi,
            "trim": self.trim,
            "trim_rounding": self.trim_rounding,
            "boundary": self.boundary,
            **{each.key: value for each, value in self.options.items()},
            "code": self.fingerprint,
            **(self.procedure.options if self.procedure else {}),
            **(self.decision._asdict() if self.decision else {}),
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
            *(f"{each.key.replace('_', ' ')} {value}" for each, value in self.options.items()),
            self.procedure and self.procedure.description,
        ]
        listed = ", ".join(each for each in options if each)
        return printable(f"{self.name} ({listed})" if listed else self.name)

    def check(self, family: Family, setting: Setting) -> None:
        """Refuse data for which it has no meaning."""
        definition, name = self.definition, self.name
        if family.has_trend and (definition.option or definition.ignores_family):
            why = "compares the laws of two sides" if definition.option else "assumes no trend"
            raise refuse(f"{name} {why}, so it cannot take {family.name}; use lrt, wald or score")
        if self.phi:
            family.check_phi(setting)
        if isinstance(self.code, PhiDefinition) and not setting.sizes_are_trials:
            self.code.phi.check_integrable()
        if definition.ignores_family:
            if setting.width > 1:
                raise refuse(f"{name} takes one column, not {setting.width}; use cusum")
        elif setting.mean_model is None:
            why = f"needs a family with one parameter, a mean, and {family.name} is none here; use "
            others = "normal_mean or normal_variance" if setting.width == 1 else "one column"
            if definition.path and definition.measure is None:
                raise refuse(f"{name} {why}{others}, or the statistic cusum")
            for option, value in self.options.items():
                if option.key in ("alternative", "variance"):
                    raise OptionError(option.key, f"{value} {why}{others}, or leave this out")

    def fitted_to(self, setting: Setting, min_size: int = 1) -> Setting:
        """One that ignores the family can split where that has no estimate."""
        if not self.definition.ignores_family:
            return setting
        return replace(setting, min_side=min_size, min_length=2)

    def require_path(self, values: np.ndarray) -> None:
        if values.ndim == 1:
            raise InputError(
                f"{self.name} gives one number, so it takes no aggregate or alternative; "
                "return a value for each of `candidates`"
            )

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
        if self.procedure:
            return None
        dimension = 1 if self.definition.ignores_family else dimension
        return limit_law(self.limit, dimension, self.trim, self.aggregate, bool(self.direction))

    def critical_value(self, dimension: int, alpha: float) -> float:
        """From the limit law or a plug-in's own table; NaN if there is neither."""
        if law := self.limit_law(dimension):
            return law.isf(alpha)
        applies = self.is_plain_maximum and not self.procedure
        return dict(self.critical_values if applies else ()).get(alpha, math.nan)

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
