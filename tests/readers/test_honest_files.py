"""Files that resemble a trap but are one series as they stand, each beside the trap itself."""

import itertools

import numpy as np
import pandas as pd
import pytest

import mcsim
from tests.readers.helpers import COUNTS, YEARS, contents, lines, series

ROWS = range(1, 25)
DAYS = pd.date_range("2020-12-20", periods=24)
NAMES = ["".join(each) for each in itertools.permutations("bcdf")]
SCATTERED = [1950 + n * n * 7 % 31 for n in ROWS]
RISING = np.cumsum(COUNTS).tolist()


def each(values, times):
    return np.repeat(values, times)[:24].tolist()


def replaced(values, row, value):
    return [*values[:row], value, *values[row + 1 :]]


@pytest.mark.parametrize(
    ("header", "columns", "notice"),
    [
        ("day,replicate", [each(ROWS, 3), "abc" * 8], "--by replicate"),
        ("date,shift", [each(DAYS.date, 2), ["early", "late"] * 12], "--by shift"),
        ("year,quarter", [each(YEARS, 4), ["I", "II", "III", "IV"] * 6], "one series"),
        ("site", [each([*"abc"], 8)], "--by site"),
        ("id,year", [ROWS, SCATTERED], "--label year"),
        ("name,year", [NAMES, SCATTERED], "--label year"),
        ("name,date of birth", [NAMES, DAYS.date[::-1]], "as they stand"),
        ("year BC", [range(1990, 1750, -10)], "as they stand"),
        ("lap,time", [ROWS, [f"1:{n * n * 7 % 59:02}" for n in ROWS]], "as they stand"),
        ("year", [replaced(YEARS, 9, 1900)], "line 11: its 'year' (1900)"),
        ("year", [replaced(YEARS, 9, 1993)], "mistyped"),
        ("year", [replaced(YEARS, 23, "current")], "kept in its place"),
        ("sample", [[f"T{n * 7 % 24}" for n in ROWS]], ""),
        ("film", [list(map("{} ({})".format, NAMES, YEARS[::-1]))], "backwards"),
        ("run", [[*NAMES[:5], *(f"#{n}" for n in range(19))]], "line 7 starts with '#'"),
        *(("tag", [replaced(NAMES, 4, f"{mark}x")], "read as data") for mark in ("#", "%", "//")),
        ("year,height", [YEARS, each(["2 m", "10 m"], 12)], "and not 'height'"),
        ("year,size", [YEARS, ["500 ml", "330 ml"] * 12], "and not 'size'"),
        ("week", [[*range(1, 13)] * 2], "line 14: 'week' starts again"),
        ("dose", [[f"{n * n} mg" for n in ROWS]], "and not 'dose'"),
        ("year,deaths", [YEARS, [""] * 24], "and not 'deaths'"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_the_rows_are_read_as_they_stand(tmp_path, header, columns, notice):
    values, said = series(tmp_path, lines(f"{header},n", *columns, COUNTS))
    assert values == COUNTS
    assert notice in said


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("date,fuel", [each(DAYS.date, 2), ["gas", "oil"] * 12], "--by fuel"),
        ("date,measurement", [each(DAYS.date, 2), ["sun", "rain"] * 12], "--by measurement"),
        ("year,run", [YEARS[:12] * 2, each([*"ab"], 12)], "--by run"),
        ("year,term", [each(YEARS[::-1], 2), "ab" * 12], "--by term"),
        ("subject,visit", [each([*"ab"], 12), [*range(12)] * 2], "--by subject"),
        ("id,year", [ROWS, YEARS[:12] * 2], "several series"),
        ("date", [DAYS[::-1].strftime("%m/%d")], "backwards"),
        ("date", [[f"{day} Ocak 2021" for day in ROWS[::-1]]], "backwards"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_the_traps_that_they_resemble_are_refused(tmp_path, header, columns, message):
    with pytest.raises(mcsim.InputError, match=message):
        series(tmp_path, lines(f"{header},n", *columns, COUNTS), column=["n"])


@pytest.mark.parametrize("name", ["time", "day"])
def test_a_measurement_with_the_name_of_a_time_may_be_sorted(tmp_path, name):
    for text in (lines(name, RISING), lines(f"year,{name}", YEARS, RISING)):
        values, said = series(tmp_path, text)
        assert (values, "--events" in said) == (RISING, True)
        with pytest.raises(mcsim.InputError, match="--events"):
            series(tmp_path, text, waiting_times=True)
    with pytest.raises(mcsim.InputError, match="'n' is empty"):
        series(tmp_path, lines(f"{name},n", RISING, [""] * 24))


def test_months_beside_small_counts_are_not_dates(tmp_path):
    months = pd.period_range("2020-01", periods=24, freq="M").strftime("%b")
    assert series(tmp_path, lines("", months, COUNTS, sep=" "))[0] == COUNTS


def test_years_may_head_the_categories_of_numbered_rows(tmp_path):
    text = lines("wave,1990,2000,2010,2020", ROWS, COUNTS, COUNTS[::-1], COUNTS, COUNTS)
    assert contents(tmp_path, text, several=True).groups[0].selection.data.shape == (24, 4)


def test_doses_label_the_rows(tmp_path):
    doses = [f"{n * n} mg" for n in ROWS]
    assert contents(tmp_path, lines("dose,n", doses, COUNTS)).groups[0].selection.labels == doses


def test_a_censored_column_is_not_passed_over(tmp_path):
    censored = [f"<{n}" if n < 24 else n for n in COUNTS]
    with pytest.raises(mcsim.InputError, match=r"'lead', 'depth'.*--column"):
        series(tmp_path, lines("year,lead,depth", YEARS, censored, COUNTS))


@pytest.mark.parametrize(
    "text",
    [
        lines("year,n", YEARS, COUNTS).replace("\n1995", "\n#1994,77\n1995"),
        lines("name,n", NAMES, COUNTS).replace("\ncbdf", "\n#cbdf,77\n# x,5\ncbdf"),
        lines("year,n", ["Yhteensä", *YEARS], [sum(COUNTS), *COUNTS]),
        lines(
            "year,month,n",
            [2001] * 13 + [2002] * 13,
            [*range(1, 14)] * 2,
            [*COUNTS[:12], sum(COUNTS[:12]), *COUNTS[12:], sum(COUNTS[12:])],
        ),
        lines("year of birth,n", YEARS[::-1], COUNTS[::-1]),
        lines("when,n", DAYS[::-1].strftime("%Y-%j"), COUNTS[::-1]),
        lines("week,n", [f"{day.date()} to 2022-01-01" for day in DAYS[::-1]], COUNTS[::-1]),
        lines("year,n", [*YEARS[:9], *YEARS[10:], 2000], [*COUNTS[:9], *COUNTS[10:], COUNTS[9]]),
    ],
    ids=[
        "struck out",
        "struck name",
        "total first",
        "month 13",
        "cohorts",
        "ordinal",
        "ranges",
        "late row",
    ],
)
def test_rows_are_left_out_or_sorted_with_a_notice(tmp_path, text):
    values, said = series(tmp_path, text)
    assert (values, bool(said)) == (COUNTS, True)


def test_values_that_may_be_codes_bring_a_warning(tmp_path):
    outbreak = replaced([n // 3 for n in COUNTS], 5, 99)
    for values in (outbreak, [-200, -200, *COUNTS[2:]], [-1, -1, *COUNTS[2:]]):
        found, said = series(tmp_path, lines("year,n", YEARS, values))
        assert (found, "--missing" in said) == (values, True)
    with pytest.raises(mcsim.InputError, match="--missing 99"):
        series(tmp_path, lines("year,n", YEARS, replaced(outbreak, 9, 99)))


def test_a_rough_first_value_is_not_taken_for_the_header(tmp_path):
    with pytest.raises(mcsim.InputError, match="line 2, n: 'about 14'"):
        series(tmp_path, lines("name,n", NAMES, replaced(COUNTS, 0, "about 14")))


def test_a_nul_byte_is_named_with_its_line(tmp_path):
    with pytest.raises(mcsim.InputError, match="line 6 holds a NUL"):
        series(tmp_path, lines("year,n", YEARS, COUNTS).replace("1995", "19\x0095"))
