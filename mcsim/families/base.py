"""What a family must provide, and the descriptions of data that it works with."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from mcsim.errors import NoCandidateError, OptionError
from mcsim.formulas.contract import Formulas
from mcsim.formulas.gaussian import MAX_VARIABLES, is_regular, sample_covariance
from mcsim.formulas.phi import Phi
from mcsim.formulas.setting import Setting, Sides
from mcsim.parameters import Parameter, Values
from mcsim.sampling import Sampler
from mcsim.sampling.laws import CountLaws
from mcsim.scenarios.copula import check_counts
from mcsim.scenarios.model import Model
from mcsim.scenarios.noise import Data, kernels_on
from mcsim.scenarios.noises import NOISES
from mcsim.scenarios.normal import check_rounding, normal_sampler
from mcsim.scenarios.series import check_lead_in
from mcsim.values import refuse


class Family(ABC):
    """A parametric family. Data are float arrays of shape (sections, columns)."""

    name: str
    # The class lists its own, and an instance has those of its noises too.
    parameters: tuple[Parameter, ...]
    draws = Data.NONE
    formulas: Formulas
    multivariate = False
    discrete = False
    sizes_parameter: str | None = None
    # Whether the model fixes the spread of the data, so that they can be overdispersed.
    fixes_spread = False
    # Overridden by the families that have an exact law.
    section_laws: Callable[[Model], CountLaws] | None = None

    def __init__(self) -> None:
        own = self.named().keys()
        self.noises = [n for n in NOISES if self.draws & n.applies_to and own.isdisjoint(n.names)]
        self.parameters += tuple(each for noise in self.noises for each in noise.parameters)
        # Keys that generators were once free to use, and so still are.
        self.left_to_generators = {
            name for n in self.noises if not self.draws & n.first_applied_to for name in n.names
        }

    def named(self, *roles: str) -> dict[str, Parameter]:
        return {each.name: each for each in self.parameters if not roles or each.role in roles}

    @property
    def has_trend(self) -> bool:
        return "slope" in self.named("changing")

    def complete(self, given: Values) -> dict[str, Any]:
        """The given parameters with defaults for the others, where there are any."""
        defaults = {each.name: each.default for each in self.parameters if each.default is not None}
        return {**defaults, **given}

    def check_model(self, model: Model) -> None:  # noqa: B027
        """Raise an `OptionError` if parameters that are each valid do not fit together."""

    def has_noise_series(self, model: Model) -> bool:
        """Whether the data must come from a series of normals that noises have altered."""
        return bool(kernels_on(self.noises, model.parameters))

    def check_noise(self, model: Model) -> None:
        """Raise an `OptionError` if `sampler` cannot draw the model's noise."""
        for noise in self.noises:
            if noise.is_on(model.parameters):
                noise.check(model)
        check_lead_in(self.noises, model.parameters)
        if self.section_laws and self.has_noise_series(model):
            check_counts(model, self.noises, self.section_laws(model))

    def width(self, parameters: Values) -> int:
        return 1

    @abstractmethod
    def setting(self, length: int, width: int, known: Values) -> Setting: ...

    @abstractmethod
    def sampler(self, model: Model) -> Sampler: ...

    @abstractmethod
    def phi_divergence(self, phi: Phi, sides: Sides, setting: Setting) -> np.ndarray:
        """D_φ between the estimates of the two sides."""

    def phi_statistic(
        self, phi: Phi, sides: Sides, setting: Setting, lrt: np.ndarray
    ) -> np.ndarray:
        """2w·D_φ. Where the estimates are equal or do not exist, `lrt` has the answer."""
        if (differ := lrt > 0).all():
            twice_w = 2 * sides.n1 * sides.n2 / (sides.n1 + sides.n2)
            return twice_w * self.phi_divergence(phi, sides, setting)
        values, chosen = lrt.copy(), Sides(*(each[differ] for each in sides))
        values[differ] = self.phi_statistic(phi, chosen, setting, lrt[differ])
        return values

    def check_phi(self, setting: Setting) -> None:  # noqa: B027
        """Raise an `OptionError` if D_φ is out of reach."""

    def needed_for_data(self, given: Values) -> set[str]:
        """The parameters without which a user's data cannot be tested."""
        return {name for name, each in self.named("known").items() if each.default is None}

    def check_data(self, data: np.ndarray, known: Values) -> None:  # noqa: B027
        """Raise a `RowError` at the first observation that the family cannot produce."""

    def prepare(self, data: np.ndarray, known: Values) -> tuple[np.ndarray, Values]:
        """The data and known values of one sequence, as the statistics should see them."""
        return data, known

    @abstractmethod
    def estimate(self, data: np.ndarray, known: Values) -> dict[str, Any]:
        """Maximum-likelihood estimates of the changing parameters."""

    @abstractmethod
    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        """The fitted mean and variance of each cell, in a form that broadcasts against `data`."""

    def fit(self, data: np.ndarray, known: Values, location: int) -> Model:
        """The fitted model with one change."""
        before = self.estimate(data[:location], section_slice(self, known, 0, location))
        after = self.estimate(data[location:], section_slice(self, known, location, len(data)))
        return Model(len(data), self.complete({**known, **before}), location, after)

    def null_sampler(self, data: np.ndarray, known: Values) -> Sampler:
        """Sequences on which the statistics have their law under no change, given these data.

        By default the statistics are pivotal, so any member of the family will do.
        """
        return self.sampler(Model(len(data), self.complete(known)))


def section_sizes(value: Any, length: int) -> np.ndarray:
    return np.full(length, value, float) if np.isscalar(value) else np.array(value, float)


def section_slice(family: Family, known: Values, start: int, stop: int) -> Values:
    """The known values of a stretch of sections."""
    name = family.sizes_parameter
    if name is None or name not in known or np.isscalar(known[name]):
        return known
    return {**known, name: known[name][start:stop]}


def ratio(top: Any, bottom: float) -> Any:
    return top / bottom if bottom else top * math.nan


class Gaussian(Family):
    """What the normal families share."""

    draws = Data.NORMAL

    def complete(self, given: Values) -> dict[str, Any]:
        parameters = super().complete(given)
        if self.multivariate and (sized := given.get("mean", given.get("cov"))) is not None:
            parameters.setdefault("mean", (0.0,) * len(sized))
            parameters.setdefault("cov", tuple(map(tuple, np.eye(len(sized)).tolist())))
        return parameters

    def width(self, parameters: Values) -> int:
        return int(np.size(parameters["mean"]))

    def check_model(self, model: Model) -> None:
        width = self.width(model.parameters)
        if width > MAX_VARIABLES:
            raise OptionError(
                "mean", f"{width} variables are too many; use {MAX_VARIABLES} at most"
            )
        for _, _, parameters in model.regimes():
            for name in ("mean", "cov"):
                if self.multivariate and name in parameters and len(parameters[name]) != width:
                    raise OptionError(name, f"size it for the model's {width} variables")
        for _, _, parameters in model.regimes():
            check_rounding("mean", parameters["mean"], parameters)

    def section_means(self, model: Model) -> np.ndarray:
        return model.by_section("mean")

    def sampler(self, model: Model) -> Sampler:
        return normal_sampler(model, self.noises, self.section_means(model))

    def check_data(self, data: np.ndarray, known: Values) -> None:
        width = data.shape[1]
        if width > MAX_VARIABLES:
            raise refuse(f"{width} columns are too many; choose {MAX_VARIABLES} at most")
        if "cov" in known and len(known["cov"]) != width:
            raise OptionError("cov", f"size it for the {width} columns of the data")

    def prepare(self, data: np.ndarray, known: Values) -> tuple[np.ndarray, Values]:
        if len(data) > data.shape[1] > 1 and "cov" not in known:
            cov = sample_covariance(data)
            if cov.any() and not is_regular(cov):
                raise NoCandidateError(
                    "a column is constant, or a linear combination of the others; leave it out"
                )
        return data, known

    def estimate(self, data: np.ndarray, known: Values) -> dict[str, Any]:
        return {name: self._fitted(data)[name] for name in self.named("changing")}

    def _fitted(self, data: np.ndarray) -> dict[str, Any]:
        mean, cov = data.mean(axis=0), sample_covariance(data)
        if self.multivariate:
            return {"mean": mean.tolist(), "cov": cov.tolist()}
        return {"mean": float(mean[0]), "sd": math.sqrt(cov[0, 0])}

    def moments(self, data: np.ndarray, known: Values) -> tuple[Any, Any]:
        return data.mean(axis=0), np.diag(sample_covariance(data))

    def null_sampler(self, data: np.ndarray, known: Values) -> Sampler:
        origin = {"mean": (0.0,) * data.shape[1]} if self.multivariate else {}
        return super().null_sampler(data, {**origin, **known})
