"""A published table beside ours, cell by cell."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mcsim.paper.sources import Quantity, Source
from mcsim.resources import DATA
from mcsim.summary.power import Z95

STANDARD_ERRORS = 3
KEYS = ("length", "dim", "trim", "ar", "alpha")
_OUR_NAMES = {"test": "statistic", "n": "length", "rho": "ar"}


def read_published(source: Source) -> pd.DataFrame:
    """With each figure as it was printed, since its decimals tell its rounding."""
    as_text = {"critical_value": str, "size": str}
    table = pd.read_csv(DATA / "published" / source.file, dtype=as_text).rename(columns=_OUR_NAMES)
    if "statistic" not in table:
        (table["statistic"],) = source.quantities
    return table


def compare(source: Source, published: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """A row for each published cell that the summary has; that needs a `dim` column."""
    keys = [key for key in KEYS if key in published]
    rows = []
    for cell in published.to_dict("records"):
        if (quantity := source.quantities.get(cell["statistic"])) is None:
            continue
        wanted = quantity.where | {key: cell[key] for key in keys if cell[key] != math.inf}
        found = summary[(summary[list(wanted)] == pd.Series(wanted)).all(axis=1)]
        if found.empty:
            continue
        own, printed = found.iloc[0], cell.get("critical_value") or cell["size"]
        if "size" in cell:
            values = _size(own, float(printed), source.replicates)
        else:
            values = _quantile(own, quantity, cell.get("length"), source.replicates)
        labels = {key: cell[key] for key in ["statistic", *keys]}
        decimals = len(printed.partition(".")[2])
        rows.append(labels | values | {"published": float(printed), "decimals": decimals})
    return _judge(pd.DataFrame(rows))


def _size(own: Any, published: float, replicates: int) -> dict[str, float]:
    return {
        "mcsim": own.rejection_rate,
        # Unlike the plain standard error, Wilson's interval is not 0 when nothing rejects.
        "mcsim_se": (own.rejection_high - own.rejection_low) / (2 * Z95),
        "published_se": math.sqrt(published * (1 - published) / replicates),
    }


def _quantile(
    own: Any, quantity: Quantity, length: float | None, replicates: int
) -> dict[str, float]:
    """A table with no lengths stands for the limit, which is then given too."""
    if length == math.inf:
        limit = quantity.convert(own.asymptotic_quantile, length)
        return {"mcsim": limit, "mcsim_se": 0.0, "published_se": 0.0}
    value, low, high = (
        quantity.convert(each, own.length) if math.isfinite(each) else each
        for each in (own.empirical_quantile, own.quantile_low, own.quantile_high)
    )
    se = (high - low) / (2 * Z95)
    values = {
        "mcsim": value,
        "mcsim_se": se,
        "published_se": se * math.sqrt(own.replicates / replicates),
    }
    return values if length else values | {"limit": own.asymptotic_quantile}


def _judge(frame: pd.DataFrame) -> pd.DataFrame:
    """The distance is what rounding leaves of the difference, in its standard errors."""
    difference = frame.mcsim - frame.published
    left = (difference.abs() - 0.5 * 10.0**-frame.decimals).clip(lower=0)
    error = np.hypot(frame.mcsim_se, frame.published_se)
    distance = (np.sign(difference) * left / error).where(left > 0, 0.0).where(error < math.inf)
    verdicts = np.where(distance.abs() <= STANDARD_ERRORS, "met", "not met")
    return frame.assign(distance=distance, verdict=np.where(distance.isna(), "undecided", verdicts))
