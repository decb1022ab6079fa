"""Rows of cells from a workbook."""

import io
import re
import zipfile
from typing import Any

from mcsim.errors import InputError, OptionError, warn
from mcsim.readers.dates import is_date
from mcsim.readers.formats import Rows
from mcsim.readers.names import a_few, nearest
from mcsim.readers.numbers import is_number, tidy

MAX_UNPACKED = 2**30
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(?=["'])""")


def from_workbook(content: bytes, name: str, sheet: str | None) -> Rows:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            content = _with_errors_as_text(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in grids if each.visible == SheetVisibleEnum.Visible]
        hidden = [each.name for each in grids if each.name not in names]
        if sheet is not None:
            every = names + hidden
            names = [each for each in every if each.strip().lower() == sheet.strip().lower()]
            if not names:
                raise OptionError("sheet", f"{name} has no {sheet!r}; {nearest(sheet, every)}")
        sheets = {
            each: book.get_sheet_by_name(each).to_python(skip_empty_area=False) for each in names
        }
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"{name}: this is not a readable workbook ({error}); save it as CSV"
        ) from None
    tables = [each for each, rows in sheets.items() if _has_values(rows)]
    if len(tables) != 1 and (tables or len(sheets) != 1 or (hidden and sheet is None)):
        listed = a_few(tables or [*sheets, *hidden])
        raise InputError(f"{name}: the data could be in the sheets {listed}; choose with --sheet")
    rows = sheets[(tables or names)[0]]
    if rows and not any(cell != "" for cell in rows[-1]):
        warn(f"{name}, row {len(rows)} holds only errors or empty formulas and was left out")
    return Rows([[tidy(cell) for cell in row] for row in rows], list(range(1, len(rows) + 1)), None)


def _has_values(rows: list[list[Any]]) -> bool:
    with_numbers = sum(any(is_number(tidy(cell)) for cell in row) for row in rows[:1000])
    return with_numbers > 1 or sum(any(map(is_date, row)) for row in rows[:1000]) > 4


def _with_errors_as_text(content: bytes, name: str) -> bytes:
    """calamine gives an empty cell for #DIV/0!, and at the foot of a column that would be lost."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED:
            raise InputError(f"{name}: the workbook unpacks to over 1 GB; save it as Parquet")
        changed = {}
        for part in archive.namelist():
            if "worksheets/" in part and part.endswith(".xml"):
                xml = archive.read(part)
                if b't="e"' in xml or b"t='e'" in xml:
                    changed[part] = _ERROR_TYPE.sub(rb"\1str", xml)
        if not changed:
            return content
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as rewritten:
            for part in archive.namelist():
                rewritten.writestr(part, changed.get(part) or archive.read(part))
    return copy.getvalue()
