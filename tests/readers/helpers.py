"""A clean series, and a short way to read a file of it without analysing it."""

import io

import openpyxl

from mcsim.readers.columns import Purpose
from mcsim.readers.request import Request, read_file

COUNTS = [14, 9, 6, 10, 14, 13, 8, 7, 12, 16, 15, 8, 34, 21, 18, 23, 33, 30, 30, 25, 28, 19, 26, 31]
YEARS = list(range(1991, 2015))


def lines(header, *columns, sep=","):
    rows = (sep.join(map(str, row)) for row in zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in [*([header] if header else []), *rows])


def workbook(hidden=(), **sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(list(row))
    book.save(content)
    return content.getvalue()


def contents(folder, content, sizes=None, **flags):
    path = folder / "data"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    purpose = {name: flags.pop(name) for name in Purpose.__annotations__ if name in flags}
    return read_file(path, Request(**flags), sizes or {}, Purpose(**purpose))


def series(folder, content, **flags):
    """The values, and all that was said about them."""
    found = contents(folder, content, **flags)
    (group,) = found.groups
    return group.selection.data[:, 0].tolist(), " ".join(found.notices + group.notices)
