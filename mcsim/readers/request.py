"""From a file and the flags about it to the series that they pick."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mcsim.errors import InputError, McsimWarning, OptionError
from mcsim.readers.codes import Missing
from mcsim.readers.columnar import Table
from mcsim.readers.columns import Purpose, Selection, select
from mcsim.readers.dates import DATE_ORDERS
from mcsim.readers.groups import is_wide, read_conditions, rows_where, split_groups, turned
from mcsim.readers.table import read_table
from mcsim.values import one_of, read_option

_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Request:
    """Each field is a flag."""

    column: Sequence[str] = ()
    row: Sequence[str] = ()
    where: Sequence[str] = ()
    by: Sequence[str] = ()
    missing: Sequence[str] = ()
    label: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None


@dataclass(frozen=True)
class Group:
    values: dict[str, Any]  # in each column of --by
    selection: Selection
    notices: list[str]

    @property
    def name(self) -> str:
        return _group_name(self.values)


@dataclass(frozen=True)
class Contents:
    source: str
    groups: list[Group] = field(default_factory=list)  # just one, without --by
    notices: list[str] = field(default_factory=list)  # about the file as a whole


def _group_name(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


@contextlib.contextmanager
def noting(notices: list[str], group: str = "") -> Iterator[None]:
    """Keep the warnings raised inside. They go on too, and they and any error name the group."""
    prefix = f"{group}: " if group else ""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", McsimWarning)
            yield
    except InputError as error:
        if not group:
            raise
        if isinstance(error, OptionError):
            raise OptionError(error.path, prefix + error.problem) from None
        raise InputError(f"{prefix}{error}") from None
    finally:
        for each in caught:
            warnings.warn(f"{prefix}{each.message}", each.category, stacklevel=1)
            if issubclass(each.category, McsimWarning) and str(each.message) not in notices:
                notices.append(str(each.message))


def read_file(path: Path, request: Request, sizes: Mapping[str, str], purpose: Purpose) -> Contents:
    if request.decimal not in _MARKS:
        raise OptionError("decimal", f"{request.decimal!r} is unknown; use point or comma")
    if request.row and (request.column or request.label):
        raise OptionError(
            "row", "its columns are the series and name it; give no --column or --label"
        )
    conditions = read_conditions(request.where)
    names = [*request.column, *request.by, *(column for column, _ in conditions)]
    if not request.row:
        names += [text for text in sizes.values() if not text.isdigit()]
    notices: list[str] = []
    with noting(notices):
        table = read_table(
            path,
            [*names, *filter(None, [request.label])],
            sheet=request.sheet,
            decimal=_MARKS[request.decimal],
            encoding=request.encoding,
            missing=Missing.read(list(request.missing)),
            date_order=read_option(vars(request), "date_order", one_of(DATE_ORDERS)),
            asked_for=[*request.row, *sizes.values(), *(value for _, value in conditions)],
        )
        table = rows_where(table, conditions)
        by = list(dict.fromkeys(map(table.find, request.by)))
        parts = split_groups(table, by) if by else [((), table)]
    settled = [*by, *(table.find(column) for column, _ in conditions)]
    contents = Contents(table.source, notices=notices)
    for values, part in parts:
        named = dict(zip((table.names[j] for j in by), values, strict=True))
        own: list[str] = []
        with noting(own, _group_name(named)):
            selection = _select(part, request, sizes, replace(purpose, settled=settled))
        contents.groups.append(Group(named, selection, own))
    _refuse_unlike(contents)
    return contents


def _select(
    table: Table, request: Request, sizes: Mapping[str, str], purpose: Purpose
) -> Selection:
    if not request.row and (request.column or len(table) > 1 or not is_wide(table)):
        return select(table, request.column, sizes, request.label, purpose)
    table = turned(table, request.row, list(sizes.values()))
    columns = list(request.row) or table.names[1:2]
    return select(table, columns, sizes, table.names[0], replace(purpose, settled=()))


def _refuse_unlike(contents: Contents) -> None:
    first = contents.groups[0]
    for group in contents.groups:
        if group.selection.names != first.selection.names:
            raise InputError(
                f"{contents.source}: the data seem to be in one column for {first.name} and in "
                f"another for {group.name}; choose with --column"
            )
