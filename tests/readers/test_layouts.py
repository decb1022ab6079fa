"""Made-up figures in the layouts of particular publishers, and honest data that look odd."""

import pandas as pd
import pytest

import mcsim
from tests.readers.helpers import COUNTS, YEARS, contents, lines, series, workbook

MONTHS = pd.period_range("2001-01", periods=24, freq="M")
DAYS = pd.date_range("2020-01-01", periods=24)
NAMES = [f"plot{letter}" for letter in "abcdefghijklmnopqrstuvwx"]
BACK = COUNTS[::-1]
SWEDISH = ["jan", "feb", "mar", "apr", "maj", "jun", "jul", "aug", "sep", "okt", "nov", "dec"]


def across(*cells, sep=","):
    return sep.join(map(str, cells)) + "\n"


ONS = (
    '"Title","Claimants, aged 16 and over"\n"CDID","ABCD"\n"Release date","16-04-2024"\n'
    + lines("", [2001, 2002], [132, 308])
    + lines("", [f"{y} Q{q}" for y in (2001, 2002) for q in (1, 2, 3, 4)], BACK[:8])
    + lines("", MONTHS.strftime("%Y %b").str.upper(), COUNTS)
)
LAYOUTS = {
    "NOAA, no header": (
        "# year month, then the value\n# in ppm\n"
        + lines("", MONTHS.year, MONTHS.month, COUNTS, [-1] * 24, sep="  "),
        {"column": ["3"]},
    ),
    "Met Office": (
        "Anytown\nLocation: 4509E 2072N, 63 metres amsl\n yyyy  mm  sun\n          hours\n"
        + lines("", MONTHS.year[:23], MONTHS.month[:23], COUNTS[:23], sep="  ")
        + "2002  12  31#  Provisional\n",
        {},
    ),
    "USGS": (
        "# site 0164\nagency\tdatetime\t68_00060\tcd\n5s\t20d\t14n\t10s\n"
        + lines("", ["USGS"] * 24, DAYS.date, COUNTS, ["A:e"] * 24, sep="\t"),
        {},
    ),
    "Eurostat": (
        across("unit,geo\\time", *MONTHS[::-1].strftime("%YM%m "), sep="\t")
        + across("NR,AT", *[": "] * 24, sep="\t")
        + across("NR,BE", "31 p", *BACK[1:], sep="\t"),
        {"row": ["BE"]},
    ),
    "World Bank": (
        '"Data Source","Indicators",\n\n"Last Updated Date","2024-03-28",\n\n'
        + across("Country Name", "Country Code", *YEARS, "")
        + across('"Ruritania, Rep."', "RUR", *COUNTS, "")
        + across("World", "WLD", *BACK, ""),
        {"row": ["RUR"]},
    ),
    "ONS": (ONS, {"where": ["1=???? ???"]}),
    "BLS": (
        lines("year,period,value", MONTHS.year, MONTHS.strftime("M%m"), COUNTS).replace(
            "2002,M01", "2001,M13,11\n2002,M01"
        ),
        {},
    ),
    "GISS, a header on each page": (
        lines("Year J-D", YEARS, COUNTS, sep=" ").replace("2001", "\nYear J-D\n2001"),
        {},
    ),
    "Destatis": (
        lines("Stichtag;Anzahl", [f"31.12.{year}" for year in YEARS], COUNTS, sep=";")
        + '__________\n"Bis 1989: alt\nAb 2011: neu,\nnach dem Zensus."\n© Amt, 2024\n',
        {},
    ),
    "CDC": (
        lines("Notes\tYear\tDeaths", [""] * 24, YEARS, COUNTS, sep="\t")
        + f'Total\t\t{sum(COUNTS)}\n"---"\n"Dataset: Deaths, 1991-2014"\n"---"\n',
        {},
    ),
    "a year beside its first month": (
        workbook(
            data=[["Year", "Month", "n"]]
            + [
                [month.year if month.month == 12 else None, month.strftime("%b"), n]
                for month, n in zip(MONTHS[::-1], BACK, strict=True)
            ]
        ),
        {},
    ),
    "Swedish months": (
        lines("Månad;n", [f"{SWEDISH[m.month - 1]} {m.year}" for m in MONTHS[::-1]], BACK, sep=";"),
        {},
    ),
    "month.year": (lines("When;n", MONTHS[::-1].strftime("%m.%Y"), BACK, sep=";"), {}),
    "serial dates": (lines("Date,n", range(43900, 43876, -1), BACK), {}),
    "surveys": (lines("Survey,n", [2020 - n * 3 // 2 for n in range(24)], BACK), {}),
    "numbered columns": (
        across("item", "lat", *(f"d_{n}" for n in range(24))) + across("a", 51.2, *COUNTS),
        {"row": ["a"]},
    ),
    "a total on top": (lines("plot,n", ["All plots", *NAMES], [sum(COUNTS), *COUNTS]), {}),
    "figures at the foot": (lines("run,n", range(24), COUNTS) + "Min,6\nMax,34\nSD,8.8\n", {}),
    "a span at the foot": (lines("year,n", YEARS, COUNTS) + "1991-2014,18.75\n", {}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, name):
    content, flags = LAYOUTS[name]
    assert series(tmp_path, content, **flags)[0] == COUNTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONS, r"lengths are mixed.*--where '1=\?\?\?\?'"),
        (lines("kausi,n", [f"talvi {year}" for year in YEARS[::-1]], BACK), "run backwards"),
        (lines("k,n", [n * n for n in range(24)], [f"{n}/50" for n in COUNTS]), "'n' holds"),
        (lines("id,n", range(24), [f"0:{n:02}:10" for n in COUNTS]), "no column of data"),
        (lines("year,a,n", range(2100), [7, 8, 9] * 700, [""] * 2076 + COUNTS), "'a', 'n'"),
        (lines("year,n", YEARS, [0] * 23 + [-999]), "--missing -999"),
    ],
    ids=lambda each: each if len(each) < 50 else "",
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(mcsim.InputError, match=message):
        series(tmp_path, text)


SUMMER_TIME_ENDS = pd.date_range("2020-10-25", periods=24, freq="15min", tz="Europe/Berlin")
SHUFFLED = [n * 7 % 24 + 1 for n in range(24)]
HONEST = {
    **{f"a column called {name}": lines(name, COUNTS) for name in ("day", "date", "week", "No")},
    "the day of the first frost": lines("year,day", YEARS, COUNTS),
    "rain": lines("date,mm", DAYS.date, COUNTS),
    "rows numbered under No": lines("No,n", range(1, 25), COUNTS),
    "local time": lines("time,n", SUMMER_TIME_ENDS.strftime("%Y-%m-%d %H:%M"), COUNTS),
    "tubes": lines("tube,n", [f"T{n}" for n in SHUFFLED], COUNTS),
    "questions": lines("item,n", [f"Q{n}" for n in SHUFFLED], COUNTS),
    "batches": lines("batch,n", [f"{1990 + n}-3" for n in SHUFFLED], COUNTS),
    "a grade at the foot": lines("grade,n", ["Good"] * 20 + ["Poor"] * 3 + ["Average"], COUNTS),
    "a year in progress": lines("year,n", [*YEARS[:-1], "2014 to date"], COUNTS),
}


@pytest.mark.parametrize("name", HONEST)
def test_honest_data_are_taken_as_they_stand(tmp_path, name):
    assert series(tmp_path, HONEST[name])[0] == COUNTS


@pytest.mark.parametrize("values", [[100, 99.9, 100, 99.98, 100], [1, -1, 1, 1, -1, 1, 1]])
def test_values_beside_a_code_are_no_code(tmp_path, values):
    assert series(tmp_path, lines("x", values)) == (values, "")


@pytest.mark.parametrize("header", ["day,night", "yes,no"])
def test_categories_named_like_times_or_truths(tmp_path, header):
    chosen = contents(tmp_path, lines(header, COUNTS, BACK), several=True).groups[0].selection
    assert (chosen.names, chosen.data.T.tolist()) == (header.split(","), [COUNTS, BACK])
