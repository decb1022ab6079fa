"""Signs that a result should not be taken at face value, each with the option to use."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcsim.analysis.advice import Adviser
from mcsim.analysis.misfit import Column, dispersion, grows_by_a_factor, measure_columns
from mcsim.analysis.results import Diagnostic, show_label
from mcsim.analysis.spacing import gap_that_bends
from mcsim.analysis.spelling import named, spelt
from mcsim.analysis.testing import Tester
from mcsim.procedures.noise import has_changing_spread, measure_noise, uses_ranks
from mcsim.procedures.p_values import P_VALUES
from mcsim.procedures.resamples import has_equal_sizes
from mcsim.procedures.series import Series

_FEWEST_SECTIONS, _MOST_NAMED = 10, 3
# A departure is reported when it is beyond chance, and large enough to matter.
_Z = 2.58
_CORRELATION, _OVERDISPERSED, _UNDERDISPERSED, _SPREAD = 0.07, 1.15, 0.6, 1.5
# The least kurtosis and z, by whether the spread is tested: that test feels tails far more.
_TAILS = {True: (3.2, 2.33), False: (3.6, 3.3)}
# Beyond this, a long-run variance or self-normalisation no longer holds the level by itself.
_STRONG_CORRELATION = 0.7
# What a correlation about one change must reach. More changes raise it too, so it is worded softly.
_ONE_CHANGE_Z = 2.33
# Events are rare if at most so many sections, and this share of them, have any.
_RARE, _RARE_SHARE, _BURST_CHANCE = 20, 1 / 4, 0.02
# Where the rest do not vary, a distance in sd is only that of rounding.
_COUNTLESS = 1e6
_TOO_SMALL = "which makes p-values too small"


def diagnose_fit(
    series: Series, tester: Tester, search: str = "binary", location: int | None = None
) -> list[Diagnostic]:
    """They come from the data and the options, and not from the changes that a search found.

    `location` is that of a test for one change, which assumes no others.
    """
    prepared, setting = series.prepared()
    if np.count_nonzero(setting.sizes) < _FEWEST_SECTIONS:
        return []
    if not (columns := measure_columns(prepared, setting.sizes)):
        return []
    optimal = search == "optimal"
    return [*_Examination(series, setting, tester, optimal, columns, location).findings()]


@dataclass(frozen=True)
class _Examination(Adviser):
    columns: list[Column]
    location: int | None

    def findings(self) -> Iterator[Diagnostic]:
        checks = [self._season, self._trend, self._spacing, self._growth]
        checks += [self._dependence, self._bursts, self._clustering]
        if not (self.optimal and self.tester.allowance.dependence):  # which clips them
            checks += [self._outliers]
        if not self.tester.allowance.any_law:
            checks += [self._dispersion, self._tails]
        return filter(None, (check() for check in [*checks, self._spread]))

    @property
    def _for_any_law(self) -> str:
        """The p-value that allows for the noise's law, and for its dependence if there is any."""
        dependent = any(each.correlation or each.clustering for each in self.columns)
        return "permutation" if has_equal_sizes(self.setting) and not dependent else "robust"

    def _where(self, column: Column) -> str:
        # Categories that were never seen have been left out of the count.
        shown = self.setting.width == self.series.data.shape[1] > 1
        return f" in column {column.number + 1}" if shown else ""

    def _season(self) -> Diagnostic | None:
        if not (column := next((each for each in self.columns if each.season), None)):
            return None
        period = f"{column.season:,.0f}" if column.season >= 10 else f"{column.season:.2g}"
        message = (
            f"the data have a cycle of about {period} sections{self._where(column)}, which can "
            "hide a change or pass for several; take it out, or pool each cycle into one section"
        )
        return Diagnostic("season", message, {})

    def _trend(self) -> Diagnostic | None:
        # Lines also follow the flanks of a cycle.
        trending = (each for each in self.columns if each.trend and not each.season)
        if not (column := next(trending, None)):
            return None
        finding = f"the data follow a trend{self._where(column)}, which passes for changes of level"
        if self.setting.width > 1:
            return self.advise("trend", finding, " on each column alone", family="normal_trend")
        also = "" if self.setting.even else ", on the rates"
        return self.advise("trend", finding, also, family="normal_trend")

    def _spacing(self) -> Diagnostic | None:
        if not (self.series.family.has_trend and (gap := gap_that_bends(self.series))):
            return None
        message = (
            f"the sections are unevenly spaced, most of all after section {self._section(gap)}, "
            "and a gap in a trend passes for a jump; analyse each even stretch alone, or the "
            f"residuals of a line in time with {spelt(family='normal_mean')}"
        )
        return Diagnostic("spacing", message, {})

    def _growth(self) -> Diagnostic | None:
        if not (self.series.family.has_trend and grows_by_a_factor(self.series.data[:, 0])):
            return None
        message = "the data grow or decay by a factor, which passes for bends; analyse their logs"
        return Diagnostic("growth", message, {})

    def _dependence(self) -> Diagnostic | None:
        column = max(self.columns, key=lambda each: abs(each.correlation))
        r, allowed = column.correlation, self.tester.allowance.dependence
        if P_VALUES[self.tester.method].allowance.dependence:
            return None
        if abs(r) <= (_STRONG_CORRELATION if allowed else _CORRELATION):
            return None if allowed else self._dependence_about_one_change()
        effect = "more than this statistic allows for" if allowed else _TOO_SMALL
        finding = f"the noise is autocorrelated{self._where(column)}, at {r:.2f} for lag 1"
        return self.advise("dependence", f"{finding}, {effect}", p_value="robust")

    def _dependence_about_one_change(self) -> Diagnostic | None:
        """For slow noise that several steps fit better than an AR(1) does."""
        if self.location is None or any(each.trend for each in self.columns):
            return None
        r = measure_noise(self.series, [self.location]).correlation
        if r <= max(_CORRELATION, _ONE_CHANGE_Z / math.sqrt(np.count_nonzero(self.setting.sizes))):
            return None
        finding = (
            f"what is left about one change is autocorrelated, at {r:.2f} for lag 1, {_TOO_SMALL}"
        )
        also = ", or segment if there may be more changes"
        return self.advise("dependence", finding, also, p_value="robust")

    def _bursts(self) -> Diagnostic | None:
        """A run of rare events fits a change better than dependence, so nothing else sees it."""
        if not self.series.family.discrete or self.setting.width > 1:
            return None
        if self.tester.allowance.dependence and not self.optimal:
            return None
        events = self.series.data[self.setting.sizes > 0, 0] > 0
        if self.series.family.name == "bernoulli" and events.mean() > 1 / 2:
            events = ~events
        count, length = int(events.sum()), len(events)
        runs = int(np.sum(np.diff(events, prepend=False) & events))
        if not 0 < count <= min(_RARE, _RARE_SHARE * length):
            return None
        # The chance of so few runs, were the events in random order.
        ways = sum(
            math.comb(count - 1, r - 1) * math.comb(length - count + 1, r)
            for r in range(1, runs + 1)
        )
        if ways / math.comb(length, count) > _BURST_CHANCE:
            return None
        finding = (
            f"the {count} sections with a rare event come in {runs} run{'s' * (runs > 1)}, and a "
            "burst passes for a change if one event makes the next likelier"
        )
        use = {"p_value": "robust"} | ({"search": "binary"} if self.optimal else {})
        return Diagnostic("bursts", f"{finding}; if it may, use {spelt(**use)}", use)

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
        sds = f"{far[0][0]:,.0f}" if far[0][0] < _COUNTLESS else "a million or more"
        finding = (
            f"section {places} is an outlier, {sds} sd from the fit"
            if len(sections) == 1
            else f"sections {places}{' and others' * (len(sections) > _MOST_NAMED)} are outliers, "
            f"up to {sds} sd from the fit"
        )
        finding += ", which can hide a change or pass for one"
        family, p_value = self.series.family, self._for_any_law
        if self.setting.width == 1 and not has_changing_spread(family) and not family.has_trend:
            return self.advise("outliers", finding, ", which goes by ranks", statistic="pettitt")
        ranks = f", or for a level in one column {spelt(statistic='pettitt')}"
        if self.tester.allowance.any_law:
            return Diagnostic("outliers", f"{finding}; check the data{ranks}", {})
        return self.advise("outliers", finding, ranks, p_value=p_value)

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
        return self.advise("dispersion", finding, p_value=self._for_any_law)

    def _tails(self) -> Diagnostic | None:
        column = max(self.columns, key=lambda each: each.tails.z)
        kurtosis, z = column.tails
        least_kurtosis, least_z = _TAILS[has_changing_spread(self.series.family)]
        if z < least_z + 0.4 * math.log(len(self.columns)) or kurtosis < least_kurtosis:
            return None
        finding = (
            f"the noise has heavier tails than a normal law{self._where(column)}, {_TOO_SMALL}"
        )
        return self.advise("tails", finding, p_value=self._for_any_law)

    def _spread(self) -> Diagnostic | None:
        column, family = max(self.columns, key=lambda each: each.spread), self.series.family
        if column.spread < _SPREAD or has_changing_spread(family) or family.has_trend:
            return None
        finding = (
            f"the sd changes{self._where(column)} by a factor of {column.spread:,.1f}, while "
            f"{family.name} assumes one for the whole series"
        )
        return self.advise(
            "spread", finding, family="mvnormal" if family.multivariate else "normal"
        )


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if ratio >= 10 else f"{ratio:.2g} times"
