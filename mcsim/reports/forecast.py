"""The output of a dry run."""

import pandas as pd

from mcsim.reports.names import show_level
from mcsim.text import aligned


def _scaled(amount: float, units: dict[str, float]) -> str:
    name, size = next(
        (each for each in reversed(units.items()) if amount >= each[1]), next(iter(units.items()))
    )
    return f"{amount / size:.{1 if amount < 10 * size else 0}f} {name}"


def _duration(seconds: float) -> str:
    return _scaled(seconds, {"s": 1, "min": 60, "h": 3600, "days": 86400})


def _size(count: float) -> str:
    return _scaled(count, {"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12})


def describe_forecast(table: pd.DataFrame, threads: int, *, precise: bool) -> str:
    shown = table.drop(columns=["seconds", "bytes"]).map(show_level)
    shown = shown.assign(time=(table.seconds / threads).map(_duration), disk=table.bytes.map(_size))
    rows = aligned(
        [list(shown.columns), *shown.to_numpy().tolist()], right=range(2, shown.shape[1])
    )
    cores = f"{threads} core{'s' * (threads > 1)}"
    total = (
        f"{len(table):,} condition{'s' * (len(table) > 1)}. Still to do: about "
        f"{_duration(table.seconds.sum() / threads)} on "
        f"{cores}, and {_size(table.bytes.sum())} of disk."
    )
    caveat = " The replicates needed for the precision asked for are a guess." if precise else ""
    return f"{rows}\n\n{total}{caveat}"
