"""Dependent counts and scales: each section is its own law's quantile at a normal series."""

from collections.abc import Sequence

from mcsim.errors import OptionError
from mcsim.sampling import Sampler, in_order
from mcsim.sampling.count_quantiles import MAX_VALUES, count_quantiles, table_values
from mcsim.sampling.gamma_quantiles import gamma_quantiles
from mcsim.sampling.laws import CountLaws
from mcsim.scenarios.model import Model
from mcsim.scenarios.noise import Noise, kernels_on
from mcsim.scenarios.series import series_sampler


def _marginals(model: Model, laws: CountLaws) -> CountLaws:
    return laws.overdispersed(model.parameters.get("overdispersion", 1.0))


def check_counts(model: Model, noises: Sequence[Noise], laws: CountLaws) -> None:
    if (values := table_values(_marginals(model, laws))) > MAX_VALUES:
        raise OptionError(
            kernels_on(noises, model.parameters)[0].names[0],
            f"the sections' distinct laws span {values:,} counts and the limit for dependent "
            f"counts is {MAX_VALUES:,}; use fewer or narrower laws, or a normal family",
        )


def dependent_counts(model: Model, noises: Sequence[Noise], laws: CountLaws) -> Sampler:
    quantiles = count_quantiles(_marginals(model, laws))
    return in_order(series_sampler(noises, model.parameters), quantiles)


def dependent_gammas(model: Model, noises: Sequence[Noise], shape: float) -> Sampler:
    quantiles = gamma_quantiles(model.by_section("mean"), shape)
    return in_order(series_sampler(noises, model.parameters), quantiles)
