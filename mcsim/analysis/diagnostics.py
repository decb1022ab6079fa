"""Signs that a result should not be taken at face value, each with the option to use."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsim.analysis.misfit import Column, dispersion, measure_columns
from mcsim.analysis.results import Diagnostic, show_label
from mcsim.analysis.spelling import named, spelt
from mcsim.analysis.testing import Tester
from mcsim.errors import InputError
from mcsim.families import get_family
from mcsim.formulas.setting import Setting
from mcsim.procedures.noise import has_changing_spread, has_trend, uses_ranks
from mcsim.procedures.p_values import P_VALUES
from mcsim.procedures.resamples import has_equal_sizes
from mcsim.procedures.searches.optimal import check_optimal
from mcsim.procedures.series import Series

_FEWEST_SECTIONS, _MOST_NAMED = 10, 3
# A departure is reported when it is beyond chance, and large enough to matter.
_Z = 2.58
_CORRELATION, _OVERDISPERSED, _UNDERDISPERSED, _SPREAD = 0.07, 1.15, 0.6, 1.5
# The least kurtosis and z, by whether the spread is tested: that test feels tails far more.
_TAILS = {True: (3.2, 2.33), False: (3.6, 3.3)}
# Beyond this, a long-run variance or self-normalisation no longer holds the level by itself.
_STRONG_CORRELATION = 0.7
_TOO_SMALL = "which makes p-values too small"


def diagnose_fit(series: Series, tester: Tester, search: str = "binary") -> list[Diagnostic]:
    """They come from the data and the options, and not from the changes that were found."""
    prepared, setting = series.prepared()
    if np.count_nonzero(setting.sizes) < _FEWEST_SECTIONS:
        return []
    if not (columns := measure_columns(prepared, setting.sizes)):
        return []
    return [*_Examination(series, setting, tester, search == "optimal", columns).findings()]


@dataclass(frozen=True)
class _Examination:
    series: Series
    setting: Setting
    tester: Tester
    optimal: bool
    columns: list[Column]

    def findings(self) -> Iterator[Diagnostic]:
        checks = [self._trend, self._dependence, self._clustering]
        if not (self.optimal and self.tester.allowance.dependence):  # which clips them
            checks += [self._outliers]
        if not self.tester.allowance.any_law:
            checks += [self._dispersion, self._tails]
        return filter(None, (check() for check in [*checks, self._spread]))

    def _advice(self, cause: str, finding: str, also: str = "", **use: Any) -> Diagnostic:
        if self.optimal and ("statistic" in use or not self._can_be_optimal(use)):
            use["search"] = "binary"
        return Diagnostic(cause, f"{finding}; use {spelt(**use)}{also}", use)

    def _can_be_optimal(self, use: dict[str, Any]) -> bool:
        family = get_family(use.get("family", self.series.family.name))
        try:
            method = use.get("p_value", self.tester.method)
            check_optimal(family, self.setting, self.tester.statistic, method)
        except InputError:
            return False
        return True

    @property
    def _for_any_law(self) -> str:
        """The p-value that allows for the noise's law, and for its dependence if there is any."""
        dependent = any(each.correlation or each.clustering for each in self.columns)
        return "permutation" if has_equal_sizes(self.setting) and not dependent else "robust"

    def _where(self, column: Column) -> str:
        # Categories that were never seen have been left out of the count.
        shown = self.setting.width == self.series.data.shape[1] > 1
        return f" in column {column.number + 1}" if shown else ""

    def _trend(self) -> Diagnostic | None:
        if not (column := next((each for each in self.columns if each.trend), None)):
            return None
        finding = f"the data follow a trend{self._where(column)}, which passes for changes of level"
        if self.setting.width > 1:
            return self._advice("trend", finding, " on each column alone", family="normal_trend")
        also = "" if self.setting.even else " on the rates"
        return self._advice("trend", finding, also, family="normal_trend")

    def _dependence(self) -> Diagnostic | None:
        column = max(self.columns, key=lambda each: abs(each.correlation))
        r, allowed = column.correlation, self.tester.allowance.dependence
        if P_VALUES[self.tester.method].allowance.dependence:
            return None
        if abs(r) <= (_STRONG_CORRELATION if allowed else _CORRELATION):
            return None
        effect = "more than this statistic allows for" if allowed else _TOO_SMALL
        finding = f"the noise is autocorrelated{self._where(column)}, at {r:.2f} for lag 1"
        return self._advice("dependence", f"{finding}, {effect}", p_value="robust")

    def _clustering(self) -> Diagnostic | None:
        column = max(self.columns, key=lambda each: each.clustering)
        # Autocorrelation alone makes the sizes correlate, at about its square.
        if (r := column.clustering) <= _CORRELATION + column.correlation**2:
            return None
        message = (
            f"large deviations come in clusters ({r:.2f} for lag 1), which pass for changes of "
            "spread under any p-value; fit a model of the volatility, and test its residuals"
        )
        return Diagnostic("clustering", message, {})

    def _outliers(self) -> Diagnostic | None:
        far = sorted(
            ((abs(sds), k) for each in self.columns for k, sds in each.outliers.items()),
            reverse=True,
        )
        if not far or uses_ranks(self.tester.statistic):
            return None
        sections = list(dict.fromkeys(k + 1 for _, k in far))
        places = ", ".join(map(self._section, sorted(sections[:_MOST_NAMED])))
        finding = (
            f"section {places} is an outlier, {far[0][0]:,.0f} sd from the fit"
            if len(sections) == 1
            else f"sections {places}{' and others' * (len(sections) > _MOST_NAMED)} are outliers, "
            f"up to {far[0][0]:,.0f} sd from the fit"
        )
        finding += ", which can hide a change or pass for one"
        family, p_value = self.series.family, self._for_any_law
        if self.setting.width == 1 and not has_changing_spread(family) and not has_trend(family):
            return self._advice("outliers", finding, ", which goes by ranks", statistic="pettitt")
        ranks = f", or for a level in one column {spelt(statistic='pettitt')}"
        if self.tester.allowance.any_law:
            return Diagnostic("outliers", f"{finding}; check the data{ranks}", {})
        return self._advice("outliers", finding, ranks, p_value=p_value)

    def _section(self, number: int) -> str:
        label = show_label(self.series.label(number))
        return str(number) if label == str(number) else f"{number} ({label})"

    def _dispersion(self) -> Diagnostic | None:
        ratio, z = dispersion(self.columns)
        if abs(z) < _Z or _UNDERDISPERSED < ratio < _OVERDISPERSED:
            return None
        effect = _TOO_SMALL if ratio > 1 else "which makes changes hard to find"
        if self.series.known.get("known_variance"):
            name = "sd" if "sd" in self.series.known else "cov"
            finding = f"the noise has {_times(ratio**0.5)} the known sd, {effect}"
            fix = f"leave out {named('known_variance')} and {named(name)}, to estimate it"
            return Diagnostic("known_sd", f"{finding}; {fix}", {"known_variance": None, name: None})
        finding = (
            f"the data are {'over' if ratio > 1 else 'under'}dispersed, with {_times(ratio)} the "
            f"variance of the {self.series.family.name} family, {effect}"
        )
        return self._advice("dispersion", finding, p_value=self._for_any_law)

    def _tails(self) -> Diagnostic | None:
        column = max(self.columns, key=lambda each: each.tails.z)
        kurtosis, z = column.tails
        least_kurtosis, least_z = _TAILS[has_changing_spread(self.series.family)]
        if z < least_z + 0.4 * math.log(len(self.columns)) or kurtosis < least_kurtosis:
            return None
        finding = (
            f"the noise has heavier tails than a normal law{self._where(column)}, {_TOO_SMALL}"
        )
        return self._advice("tails", finding, p_value=self._for_any_law)

    def _spread(self) -> Diagnostic | None:
        column, family = max(self.columns, key=lambda each: each.spread), self.series.family
        if column.spread < _SPREAD or has_changing_spread(family) or has_trend(family):
            return None
        finding = (
            f"the sd changes{self._where(column)} by a factor of {column.spread:,.1f}, while "
            f"{family.name} assumes one for the whole series"
        )
        return self._advice(
            "spread", finding, family="mvnormal" if family.multivariate else "normal"
        )


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if ratio >= 10 else f"{ratio:.2g} times"
