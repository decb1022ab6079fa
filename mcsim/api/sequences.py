"""The keywords that describe a sequence."""

from collections.abc import Mapping
from typing import Any

from mcsim.analysis.observations import make_series
from mcsim.api.statistics import StatisticOptions
from mcsim.errors import OptionError, suggest
from mcsim.procedures.series import Series

_KNOWN = ("trials", "failures", "exposure", "shape", "mean", "sd", "cov", "known_variance")


class ScanOptions(StatisticOptions, total=False):
    trials: Any
    failures: Any
    exposure: Any
    shape: float | None
    mean: float | None
    sd: float | None
    cov: Any
    known_variance: bool | None
    labels: Any
    drop_missing: bool
    missing: Any
    keep_order: bool


def read_series(x: Any, family: str, options: Mapping[str, Any], allowed: Any) -> Series:
    for name in options:
        if name not in allowed.__annotations__:
            raise OptionError(name, f"unknown option; {suggest(name, allowed.__annotations__)}")
    known = {name: options.get(name) for name in _KNOWN}
    return make_series(
        x,
        family,
        known,
        options.get("labels"),
        drop_missing=bool(options.get("drop_missing")),
        missing=options.get("missing"),
        keep_order=bool(options.get("keep_order")),
    )
