"""Options to recommend, together with whatever else must change for them to run."""

from dataclasses import dataclass
from typing import Any

from mcsim.analysis.results import Diagnostic
from mcsim.analysis.spelling import named, spelt
from mcsim.analysis.testing import Tester
from mcsim.families import get_family
from mcsim.formulas.setting import Setting
from mcsim.procedures.searches import can_search
from mcsim.procedures.series import Series
from mcsim.statistics.registry import STATISTICS
from mcsim.statistics.statistic import Statistic


@dataclass(frozen=True)
class Adviser:
    series: Series
    setting: Setting
    tester: Tester
    optimal: bool

    def advise(self, cause: str, finding: str, also: str = "", **use: Any) -> Diagnostic:
        family, setting, statistic = self.series.family, self.setting, self.tester.statistic
        if "family" in use:
            family = get_family(use["family"])
            setting = family.setting(
                setting.length, setting.width if family.multivariate else 1, {}
            )
            if not can_search("binary", family, setting, statistic, "simulated"):
                use["statistic"] = "lrt"
        if "statistic" in use:
            statistic = Statistic.of(STATISTICS[use["statistic"]])
        method = use.get("p_value", self.tester.method)
        if not can_search("binary", family, setting, statistic, method):
            method = use["p_value"] = "simulated"
        if self.optimal and not can_search("optimal", family, setting, statistic, method):
            use["search"] = "binary"
        dropped = self._options_of_the_statistic() if "statistic" in use else []
        dropped += self._options_of_the_family() if "family" in use else []
        without = f" without {' and '.join(map(named, dropped))}" if dropped else ""
        message = f"{finding}; use {spelt(**use)}{without}{also}"
        return Diagnostic(cause, message, use | dict.fromkeys(dropped))

    def _options_of_the_statistic(self) -> list[str]:
        statistic = self.tester.statistic
        own = [name for name in ("lambda_", "phi") if getattr(statistic, name) is not None]
        return own + [each.key for each in statistic.options]

    def _options_of_the_family(self) -> list[str]:
        known = self.series.known
        if known.get("known_variance"):
            return ["known_variance", "sd" if "sd" in known else "cov"]
        own = self.series.family.named("known")
        return [name for name in own if name in known and name != "known_variance"]
