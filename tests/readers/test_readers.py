"""The same table saved in many ways gives the same numbers, or a message that names the cause."""

import datetime
import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcsim
from mcsim.readers.columns import select
from mcsim.readers.table import read_table
from tests.helpers import public_data


def table_named(name):
    if name == "lindisfarne":
        return mcsim.lindisfarne().reset_index()
    if name == "nile":
        return pd.read_csv(public_data("nile.csv"))
    values = np.random.default_rng(1).normal(1000, 300, 40).round(2)
    return pd.DataFrame({"year": range(1950, 1990), "höhe": values})


def text(frame, **options):
    return frame.to_csv(**{"index": False} | options)


def grouped(frame, thousands, decimal, sep):
    def show(x):
        return f"{x:,}".translate({44: thousands, 46: decimal})

    return text(frame.assign(**{frame.columns[1]: frame.iloc[:, 1].map(show)}), sep=sep)


def workbook(frame, *, decorated=False):
    book, content = openpyxl.Workbook(), io.BytesIO()
    sheet = book.active
    if decorated:
        sheet.append(["Notes come first"])
        sheet = book.create_sheet("data")
    above = [["Table 2: counts, 2024"], []] * decorated
    total = [["Total", *frame.iloc[:, 1:].sum()]] * decorated
    for row in [*above, list(frame.columns), *frame.to_numpy().tolist(), *total]:
        sheet.append([None] * decorated + row)
    book.save(content)
    return content.getvalue()


def closing(frame, label):
    return text(frame) + ",".join([label, *map(str, frame.iloc[:, 1:].sum().round(2))]) + "\n"


FORMS = {
    "tsv": lambda f: text(f, sep="\t"),
    "pipes": lambda f: text(f, sep="|"),
    "aligned with spaces": lambda f: f.to_string(index=False),
    "row names from R": lambda f: text(
        f.set_axis(f.index + 1), index=True, index_label=False, sep=" "
    ),
    "pandas index": lambda f: text(f, index=True),
    "xlsx": workbook,
    "xlsx with title and total": lambda f: workbook(f, decorated=True),
    "parquet": lambda f: f.to_parquet(),
    "parquet with an index": lambda f: f.set_index(f.columns[0]).to_parquet(),
    "byte-order mark": lambda f: text(f).encode("utf-8-sig"),
    "utf-16": lambda f: text(f, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda f: text(f).encode("utf-16-le"),
    "cp1252": lambda f: ("Données – été\n" + text(f)).encode("cp1252"),
    "old Mac line ends": lambda f: text(f, lineterminator="\r"),
    "decimal commas": lambda f: text(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: text(f, decimal=","),
    "sep= line": lambda f: "sep=;\n" + text(f, sep=";"),
    "1,234.5": lambda f: grouped(f, ",", ".", ","),
    "1.234,5": lambda f: grouped(f, ".", ",", ";"),
    "1 234,5": lambda f: grouped(f, "\u202f", ",", ";"),
    "1'234.5": lambda f: grouped(f, "'", ".", "\t"),
    "title": lambda f: "Measurements, 1950 onwards\n\n" + text(f),
    "metadata": lambda f: "Station,Aswan\nExported,2024\n" + text(f),
    "comment header": lambda f: "# made by hand\n# " + text(f),
    "blank rows": lambda f: "\n" + text(f).replace("\n", "\n,,\n", 5) + "\n\n",
    "footnote": lambda f: text(f) + "\nSource: the archive\n",
    "untidy names": lambda f: text(f.rename(columns=lambda name: f" {name.upper()} ")),
    "spaces after commas": lambda f: text(f).replace(",", ", "),
    "trailing commas": lambda f: text(f).replace("\n", ",\n"),
    "Total": lambda f: closing(f, "Total"),
    "unlabelled total": lambda f: closing(f, ""),
    "total in Polish": lambda f: closing(f, "Razem"),
}


def read(tmp_path, content, columns=(), label=None, sizes=None, **options):
    path = tmp_path / "data"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return select(read_table(path, [*columns], **options), columns, sizes or {}, label)


@pytest.mark.parametrize("name", ["lindisfarne", "nile", "decimals"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(tmp_path, name, form):
    frame = table_named(name)
    sizes = {"trials": "total"} if name == "lindisfarne" else {}
    for columns in ([frame.columns[1]], []):
        found = read(tmp_path, FORMS[form](frame), columns, sizes=sizes)
        assert found.data[:, 0].tolist() == frame.iloc[:, 1].tolist()
        assert found.labels == frame.iloc[:, 0].tolist()
        assert [each.tolist() for each in found.sizes.values()] == [
            frame.total.tolist() for _ in sizes
        ]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("3\n1\n4\n", [3, 1, 4]),
        ("flow\n1,5\n2,25\n0,5\n", [1.5, 2.25, 0.5]),
        ("1,5\n2\n0,5\n", [1.5, 2, 0.5]),
        ("flow rate\n1,120\n963\n1,210\n", [1120, 963, 1210]),
        ("flow\n1 120\n963\n1 210\n", [1120, 963, 1210]),
        ("x\n1.125\n2.500\n3.250\n1.000\n", [1.125, 2.5, 3.25, 1]),
        ("x\n\n3\n\n1\n\n4\n", [3, 1, 4]),
        ("x\n−3\n+1e2\n.5\n", [-3, 100, 0.5]),
        ("ok\nTRUE\nFALSE\nTRUE\n", [1, 0, 1]),
        ("2001,7\n2002,3\n2003,9\n2004,1\n", [7, 3, 9, 1]),
        ("Counts\n2001,7\n2002,3\n2003,9\n2004,1\n", [7, 3, 9, 1]),
        (",0\n0,7\n1,3\n2,9\n3,1\n", [7, 3, 9, 1]),
        ("month,n\nJan,3\nFeb,1\nSubtotal,4\nMar,9\nTotal,13\nMean,4.3\n", [3, 1, 9]),
        ("x\n3\n\n4\n5\n", [3, np.nan, 4, 5]),
        ("t,x\n1,NA\n2,3\n3,1\n4,\n", [np.nan, 3, 1, np.nan]),
    ],
)
def test_one_numeric_column_needs_no_name(tmp_path, content, values):
    np.testing.assert_array_equal(read(tmp_path, content).data[:, 0], values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "t;x\n1;1.120\n2;2.345\n3;1.001\n",
            "line 2, x: '1.120' could be 1120 or 1.120.*--decimal",
        ),
        ("t\tx\n1\t1,120\n2\t2,345\n3\t1,001\n", "--decimal"),
        ("t,x\n1,963\n2,1,120\n3,870\n", "line 3: 3 cells where the header has 2"),
        ("t,x\n1,11x0\n2,3\n3,4\n4,1\n", "line 2, x: '11x0' is not a number"),
        ("x\n#DIV/0!\n7\n9\n6\n", "line 2, x: '#DIV/0!'"),
        ("x\n<5\n7\n9\n6\n", "line 2, x: '<5'"),
        ("t;x\n1;1,5\n2;2.5\n3;1,5\n", "line 3.*decimal mark"),
        ("a,b\n3,1\n1,4\n5,9\n", "'a', 'b' all hold numbers; choose with --column"),
        ('t,x\n1,"3\n2,4\n3,1\n4,5\n', "line 2.*quote"),
        ("x\n", "no column of numbers"),
        ("", "no column of numbers"),
        (b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03abc", "not a text file"),
        (b"PK\x03\x04broken", "not a readable workbook"),
        (b"PAR1broken", "not readable Parquet"),
    ],
)
def test_what_is_unclear_is_named(tmp_path, content, message):
    with pytest.raises(mcsim.InputError, match=message):
        read(tmp_path, content)


def test_an_unclear_mark_can_be_settled(tmp_path):
    content = "t;x\n1;1.120\n2;2.345\n3;1.001\n"
    assert [read(tmp_path, content, decimal=mark).data[0, 0] for mark in ".,"] == [1.12, 1120]


@pytest.mark.parametrize("content", ["x\n3\n1\n4\n8\n", "m,x\na,3\nb,1\nc,4\nTOTAL:,8\n"])
def test_a_closing_total_is_never_passed_in_silence(tmp_path, content):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(tmp_path, content)
    assert "line 5" in str(caught[0].message)
    assert "total" in str(caught[0].message)


def test_columns_by_position_by_year_and_misspelt(tmp_path):
    assert read(tmp_path, "5,3\n1,4\n2,9\n", ["2"]).data[:, 0].tolist() == [3, 4, 9]
    assert read(tmp_path, "site,2019,2020\na,3,1\nb,1,4\nc,5,9\n", ["2020"]).data[
        :, 0
    ].tolist() == [1, 4, 9]
    with pytest.raises(mcsim.InputError, match="did you mean 'flow'"):
        read(tmp_path, "year,flow\n1,3\n2,1\n", ["flwo"])


def test_a_mistyped_label_does_not_cost_the_first_row(tmp_path):
    found = read(tmp_path, "t,x\nabout 1,7\n2.0,3\n3.0E+00,9\n", ["x"], "t")
    assert (found.data[:, 0].tolist(), found.labels) == ([7, 3, 9], ["about 1", 2, 3])


def test_thousands_typed_as_text_in_a_workbook(tmp_path):
    content = workbook(pd.DataFrame({"x": ["1.120", 963, "1.210"]}))
    assert read(tmp_path, content).data[:, 0].tolist() == [1120, 963, 1210]


def test_sheets_and_dates(tmp_path):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for sheet, scale in [(book.active, 1), (book.create_sheet("Second"), 2)]:
        for row in [
            ["day", "n"],
            *([datetime.datetime(2020, 1, d), scale * (d * 7 % 5)] for d in (1, 2, 3)),
        ]:
            sheet.append(row)
    book.save(content)
    with pytest.raises(mcsim.InputError, match="--sheet"):
        read(tmp_path, content.getvalue())
    found = read(tmp_path, content.getvalue(), sheet="second")
    assert (found.data[:, 0].tolist(), found.labels[0]) == ([4, 8, 2], "2020-01-01")


@given(st.text('0123456789,;.\n\t" -eTotal#', max_size=60))
def test_no_text_crashes_the_reader(tmp_path_factory, content):
    try:
        found = read(tmp_path_factory.getbasetemp(), content)
    except mcsim.InputError:
        return
    assert 0 < len(found.data) <= content.count("\n") + 1
