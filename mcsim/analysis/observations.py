"""A user's observations, checked against their family."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcsim.analysis.input_doubts import code_doubts, order_doubts
from mcsim.errors import InputError, OptionError, RowError, brief
from mcsim.families import FAMILIES, get_family
from mcsim.families.base import Family
from mcsim.formulas.cells import MAX_TRIALS
from mcsim.procedures.series import Series
from mcsim.readers.codes import Missing
from mcsim.readers.levels import two_levels
from mcsim.values import at, is_list, one_of, refuse_rows

# Squares of the data must stay within the range of floats.
_SMALLEST, _LARGEST = 1e-100, 1e100
WAITING_TIMES = ("exponential", "gamma")


def make_series(
    x: Any,
    family_name: Any,
    options: Mapping[str, Any],
    labels: Any,
    *,
    drop_missing: bool,
    missing: Any = None,
    keep_order: bool = False,
) -> Series:
    """`options` are what the user knows: trials or failures, exposure, shape and so on."""
    with at("family"):
        family = get_family(one_of(FAMILIES)(family_name))
    codes, notices = Missing.read(missing), []
    if levels := _as_levels(x, codes):
        if family.name != "bernoulli":
            raise InputError("x is text with two levels; use the family bernoulli")
        data = levels[0]
        notices.append(levels[1])
    else:
        data = _as_floats(x, "x", codes)
    if data.ndim == 1:
        data = data[:, None]
    if data.ndim != 2 or not data.size:
        raise InputError(
            "x: there are no observations; give a sequence with a row for each section"
        )
    if data.shape[1] > 1 and not family.multivariate:
        raise InputError(
            f"family {family.name} takes one column, not {data.shape[1]}; choose one, or use "
            "multinomial, mvnormal_mean or mvnormal"
        )
    if labels is None and _is_pandas(x):
        labels = x.index
    if labels is not None and len(labels := _by_position(labels)) != len(data):
        raise OptionError("labels", f"there are {len(labels)} for {len(data)} rows; give one a row")
    given = {name: value for name, value in options.items() if value is not None}
    known = _read_known(family, x, data, given, codes)
    if codes.guess:
        notices += code_doubts(data)
    if not keep_order:
        notices += order_doubts(data, labels, waiting_times=family.name in WAITING_TIMES)
    by_row = {name: value for name, value in known.items() if isinstance(value, np.ndarray)}
    gaps = np.isnan(data).any(axis=1)
    for value in by_row.values():
        gaps |= np.isnan(value)
    if not drop_missing:
        fix = "fill it in, or leave such rows out with --drop-missing (drop_missing=True)"
        refuse_rows(gaps, lambda _: f"a value is missing; {fix}")
    kept = np.flatnonzero(~gaps) if gaps.any() else None
    if kept is not None:
        if not len(kept):
            raise InputError("every row has a missing value; check the columns")
        data, known = data[kept], known | {name: value[kept] for name, value in by_row.items()}
        labels = (kept + 1) if labels is None else [labels[i] for i in kept]
    try:
        known = _check_rows(family, data, known)
    except RowError as error:
        raise RowError(error.row if kept is None else int(kept[error.row]), error.problem) from None
    return Series(family, data, known, labels, tuple(notices), kept)


def is_two_level_text(x: Any, missing: Any = None) -> bool:
    return _as_levels(x, Missing.read(missing)) is not None


def _as_levels(x: Any, codes: Missing) -> tuple[np.ndarray, str] | None:
    """Text or a categorical with two levels, as ones and zeros."""
    if _is_pandas(x) and x.ndim == 2 and x.shape[1] == 1:
        x = x.iloc[:, 0]
    dtype = getattr(x, "dtype", None)
    if getattr(dtype, "kind", "O") not in "OUT" or getattr(x, "ndim", 1) != 1:
        return None
    if dtype is None and not (isinstance(x, list | tuple) and any(isinstance(c, str) for c in x)):
        return None
    cells = np.array(x.to_numpy(object, na_value=None) if hasattr(x, "isna") else x, object)
    if cells.ndim != 1 or not all(isinstance(c, str | float | None) for c in cells):
        return None
    blanked = [None if codes.names(cell) else cell for cell in cells]
    if not any(isinstance(cell, str) for cell in blanked):
        return None
    return two_levels(blanked, getattr(dtype, "categories", None))


def _is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def _by_position(labels: Any) -> Any:
    return labels.array if _is_pandas(labels) else labels


def _as_floats(values: Any, name: str, codes: Missing) -> np.ndarray:
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    elif _is_pandas(values):
        plain = values.to_numpy()
        values = values.to_numpy(object, na_value=np.nan) if plain.dtype == object else plain
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name}: the rows differ in length; give each the same columns") from None
    if array.dtype.kind in "mMc" or array.ndim == 0:
        kind = array.dtype if array.ndim else type(values).__name__
        raise InputError(f"{name}: {kind} will not do; give a list or array of real numbers")
    if codes.texts and array.dtype.kind in "OU":
        array = np.where(np.vectorize(codes.names, [bool])(array), np.nan, array.astype(object))
    try:
        return codes.blanked(array.astype(float, copy=False))
    except (ValueError, TypeError, OverflowError):
        for row, cells in enumerate(array.reshape(len(array), -1)):
            try:
                cells.astype(float)
            except (ValueError, TypeError, OverflowError):
                shown = brief(cells.tolist()[0] if len(cells) == 1 else cells.tolist())
                raise RowError(row, f"{shown} in {name} is not a number; correct it") from None
        raise


def _read_known(
    family: Family, x: Any, data: np.ndarray, given: dict[str, Any], codes: Missing
) -> dict[str, Any]:
    parameters = family.named("known", "nuisance")
    allowed = [*parameters, *(["failures"] if family.name == "binomial" else [])]
    for name in given:
        if name not in allowed:
            takes = f"it takes {', '.join(allowed)}" if allowed else "it takes no known values"
            raise OptionError(
                name, f"family {family.name} has no use for it ({takes}); leave it out"
            )
    if {"trials", "failures"} <= set(given):
        raise OptionError("failures", "give either this or the trials, not both")
    known = {}
    for name, value in given.items():
        if name == "failures" or (parameters[name].per_section and is_list(value)):
            known[name] = _read_by_row(name, value, x, len(data), codes)
        else:
            with at(name):
                known[name] = parameters[name].read(value)
    for name in family.needed_for_data(known) - set(known):
        if "failures" not in known:
            raise OptionError(
                name, f"family {family.name} needs it. {parameters[name].help} Give it"
            )
    return known


def _read_by_row(name: str, value: Any, x: Any, rows: int, codes: Missing) -> np.ndarray:
    column = _as_floats(value, name, codes)
    if column.shape not in ((rows,), (rows, 1)):
        raise OptionError(name, f"there are {column.size} values for {rows} rows; give one a row")
    if _is_pandas(x) and _is_pandas(value) and not x.index.equals(value.index):
        raise OptionError(name, "its index is not that of the data; align them, or pass an array")
    return column.ravel()


def _check_rows(family: Family, data: np.ndarray, known: dict[str, Any]) -> dict[str, Any]:
    if max(data.max(), -data.min()) > _LARGEST:
        refuse_rows(
            np.abs(data) > _LARGEST, lambda *i: f"{data[i]:g} is too large; correct or rescale it"
        )
    if any(0 < spread < _SMALLEST for spread in np.ptp(data, axis=0)):
        raise InputError(f"the data vary by less than {_SMALLEST:g}; rescale them")
    for name, sizes in known.items():
        if isinstance(sizes, np.ndarray):
            _check_sizes(name, sizes)
    if "failures" in known:
        known = {"trials": data[:, 0] + known["failures"]}
    family.check_data(data, known)
    return known


def _check_sizes(name: str, sizes: np.ndarray) -> None:
    if name == "exposure":
        bad, fix = ~((sizes >= 0) & (sizes <= 1e15)), "a number from 0 to 1e15"
    else:
        bad = ~((sizes >= 0) & (sizes <= MAX_TRIALS)) | (sizes != np.floor(sizes))
        fix = "a whole number from 0 to 1e9"
    refuse_rows(bad, lambda i: f"{sizes[i]:.15g} will not do for {name}; give {fix}")
