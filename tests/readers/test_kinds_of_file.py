"""Each habit of real files, in several spellings: the clean series, or an error with the fix."""

import datetime
import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcsim
from mcsim.config.yaml_file import YamlFile
from mcsim.readers.formats import MAX_COLUMNS
from tests.readers.helpers import COUNTS, YEARS, contents, lines, series, workbook

OTHER = [n * 7 % 11 + 40 for n in range(24)]
CLEAN = lines("year,n", YEARS, COUNTS)
DAYS = [datetime.datetime(1998, 11, 20, 9) + datetime.timedelta(37 * n) for n in range(24)]
SHUFFLE = random.Random(1).sample(range(24), 24)


def reordered(text, order):
    header, *rows = text.splitlines()
    return "\n".join([header, *(rows[i] for i in order)])


def with_cell(cell, row=5, values=COUNTS):
    return lines("year;n", YEARS, [*values[:row], cell, *values[row + 1 :]], sep=";")


@pytest.mark.parametrize("mark", ["#", "# ", "## ", "% ", "//", "! ", "; ", "* ", "-- "])
@pytest.mark.parametrize("sep", [" ", ",", "\t"])
def test_comments_with_any_mark(tmp_path, mark, sep):
    rows = lines("", YEARS, OTHER, COUNTS, sep=sep).splitlines(keepends=True)
    above = f'{mark}gauge 12, "north; 3 m\n{mark}{sep.join(["year", "staff", "n"])}\n{mark}unit x\n'
    text = above + "".join(rows[:9]) + f"{mark}moved in 1999 by 20 m\n" + "".join(rows[9:])
    values, said = series(tmp_path, text, column=["n"])
    assert values == COUNTS
    assert "line 13 is a comment" in said


@pytest.mark.parametrize(
    "text",
    [
        "/* made in 2020\n   12 13 */\n" + CLEAN,
        CLEAN.replace("n\n", "n\nI4,F6.2\n", 1),
        CLEAN.replace("n\n", "n\n----,---\n", 1),
        CLEAN.replace("n\n", "n\n(AD),(people)\n", 1),
        CLEAN.replace(",9\n", ",9  # estimated\n"),
        lines("run,n", [f"#{n}" for n in range(24)], COUNTS),
        lines("#,n", range(24), COUNTS),
        "| year | n |\n|---|---|\n" + "".join(map("| {} | {} |\n".format, YEARS, COUNTS)),
        lines("year n", YEARS, COUNTS, sep=" ") + "Source: survey of 2015, table 3\n",
        lines("year,n", YEARS, [f"{n} cases" for n in COUNTS]),
        lines("n", [f"{n} cases" for n in COUNTS]),
        lines("year,n", YEARS, [f"${n}.00" for n in COUNTS]),
        lines("year;n", YEARS, [f"{n},0 €" for n in COUNTS], sep=";"),
        lines("day,n", [day.date() for day in DAYS], [f"{n}%" for n in COUNTS]),
        lines("year,n", YEARS, [f"{n} {'AP'[n > 29]}" for n in COUNTS]),
        lines("site,n", map("s{}x".format, range(24)), [f"{COUNTS[0]} p", *COUNTS[1:]]),
        *(with_cell(f"13{flag}") for flag in ("*", " (p)", "e", " bp", " [r]", "†")),
        lines("year,sex,n", YEARS, ["All"] * 24, COUNTS),
        lines("grade,n", ["Good", "Average", "Poor", "Average"] * 6, COUNTS),
        lines("week,film,n", range(1, 25), [*"abcdefghijklmnopqrstuvw", "Total Recall"], COUNTS),
        CLEAN + "Exported,2024\nSource: the survey, 2015\n",
        CLEAN + f"Annual average,{np.mean(COUNTS)}\n",
        lines("year,month,n", [2001] * 12 + [2002] * 12, [*range(1, 13)] * 2, COUNTS).replace(
            "\n2002,1,", "\n2001,Total,132\n2002,1,"
        ),
        lines("year,n", [1950, 1951, 1955, *range(1960, 2002, 2)], COUNTS),
        workbook(old=[["n"], [1], [5], [2]], data=[["n"], *zip(COUNTS)], hidden=["old"]),
    ],
    ids=lambda text: "",
)
def test_the_series_is_found_unaided(tmp_path, text):
    assert series(tmp_path, text)[0] == COUNTS


def test_an_empty_cell_between_spaces_keeps_its_column(tmp_path):
    text = "year   temp  rain\n1991    9.0   764\n1992          780\n1993    9.3   783\n"
    assert series(tmp_path, text, column=["rain"])[0] == [764, 780, 783]


def test_an_honest_last_value_may_equal_the_sum(tmp_path):
    values = [1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 1, 8]
    found, said = series(tmp_path, lines("year,n", YEARS[:12], values))
    assert (found, "equals the total" in said) == (values, True)


@pytest.mark.parametrize(
    "cell", ["..", ": c", "N.A.", "n/a", "[x]", "(NA)", "missing", "M", "#VALUE!", "\\N", "*"]
)
def test_spellings_of_no_data(tmp_path, cell):
    for row in (0, 5, 23):
        values = series(tmp_path, with_cell(cell, row), drop_missing=True)[0]
        assert np.flatnonzero(np.isnan(values)).tolist() == [row]


@pytest.mark.parametrize("code", ["-999", "9999", "-9.9", "999.9", "-99", "-32768", "1e+20"])
def test_codes_for_no_data(tmp_path, code):
    with pytest.raises(mcsim.InputError, match=f"line 7.*--missing {code.replace('+', '.')} "):
        series(tmp_path, with_cell(code))
    assert np.isnan(series(tmp_path, with_cell(code), missing=[code])[0][5])
    assert series(tmp_path, with_cell(code), missing=["none"])[0][5] == float(code)


@pytest.mark.parametrize(
    ("code", "values"),
    [
        (99, [n + 60 for n in COUNTS]),
        (999, [n * 25 for n in COUNTS]),
        (-9.9, [n - 14 for n in COUNTS]),
        (99, [1, 2, 70, *COUNTS[3:]]),
    ],
)
def test_a_like_value_is_no_code(tmp_path, code, values):
    found, said = series(tmp_path, with_cell(code, values=values))
    assert (found[5], said) == (code, "")


@pytest.mark.parametrize("fill", ["9.97e36", "-1.2345678901e36", "3.4028234663852886e38", "1e16"])
def test_a_fill_value_is_refused_and_the_advice_works_as_printed(tmp_path, fill):
    with pytest.raises(mcsim.InputError, match="line 7") as refusal:
        series(tmp_path, with_cell(fill))
    code = str(refusal.value).split("--missing ")[1].split()[0]
    assert np.isnan(series(tmp_path, with_cell(fill), missing=[code])[0][5])
    like = [n * float(fill) for n in COUNTS]
    assert series(tmp_path, lines("year,n", YEARS, like))[0] == like


def test_a_fill_value_is_seen_though_the_least_value_could_be_a_code(tmp_path):
    with pytest.raises(mcsim.InputError, match=r"line 7.*9\.97e\+36"):
        series(tmp_path, with_cell("9.97e36", values=[-1, *COUNTS[1:]]))


@pytest.mark.parametrize(("name", "unit"), [("ts", 1), ("unix_ms", 1000), ("event_ts", 1)])
def test_uneven_unix_times_sort_the_rows(tmp_path, name, unit):
    times = [unit * (1_700_000_000 + 3600 * i + 31 * n) for i, n in enumerate(OTHER)]
    values, said = series(tmp_path, lines(f"{name},n", times[::-1], COUNTS[::-1]))
    assert values == COUNTS
    assert "newest first" in said
    assert series(tmp_path, lines(f"year,{name}", YEARS, COUNTS))[0] == COUNTS


def test_commas_in_a_comment_name_columns_that_spaces_part(tmp_path):
    text = "% Year, Cases, Staff\n" + lines("", YEARS, COUNTS, OTHER, sep="  ")
    assert series(tmp_path, text, column=["cases"])[0] == COUNTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_cell("1.3k"), "line 7, n: '1.3k'"),
        (with_cell("13%"), "line 7, n: '13%'"),
        (with_cell("13+"), r"line 7, n: '13\+'"),
        (with_cell("500 g", values=[f"{n} kg" for n in COUNTS]), "line 7.*one unit"),
        (with_cell("50p", values=[f"£{n}" for n in COUNTS]), "line 7.*one unit"),
        (with_cell("withheld"), "line 7.*--missing"),
        (lines("year,n", YEARS, [""] * 24), "'n' is empty"),
        (lines("year,n", YEARS, [f"about {n}" for n in COUNTS]), "'n' holds 'about 14'"),
        (lines("id,n", range(24), [f"<{n}" for n in COUNTS]), "'n' holds '<14'"),
        (lines("year,n", YEARS[:12] * 2, [f"~{n}" for n in COUNTS]), "'n' holds"),
        (lines("date,n", [f"{day:%Y%m%d}" for day in DAYS], ["NA"] * 24), "'n' is empty"),
        (lines("year,cost,n", YEARS, [f"${n}" for n in OTHER], COUNTS), "'cost', 'n'.*--column"),
        (lines("year,n", YEARS[:12] * 2, COUNTS), "line 14 has the same 'year'.*--keep-order"),
        (reordered(CLEAN, SHUFFLE).replace("1995", "19x5"), "no 'year' that can be read"),
        (
            lines("rank,date,n", range(24), [DAYS[i].date() for i in SHUFFLE], COUNTS),
            "--label date.*--keep-order",
        ),
    ],
    ids=lambda each: each if len(each) < 50 else "",
)
def test_what_is_unclear_is_refused(tmp_path, text, message):
    with pytest.raises(mcsim.InputError, match=message):
        series(tmp_path, text)


SPELLINGS = [
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%d %B %Y", "%b %d, %Y"),
    *("%d-%b-%Y", "%Y-%m", "%YM%m", "%b %Y", "%m/%Y", "%Y %b", "%G-W%V", "%Y-%m-%dT%H:%M:%SZ"),
    *("%a %d %b %Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y年%m月%d日", "%d%b%Y", "%m.%Y", "%b-%y"),
    *("%Y%m%d%H", "%Y%m%dT%H%M%S", "%a %b %d %H:%M:%S %Y", "Week ending %d %B %Y"),
]
MONTHS = pd.period_range("1999-07", periods=24, freq="M")
QUARTERS = pd.period_range("1998Q3", periods=24, freq="Q")
TIMES = [
    *({"date": [f"{day:{spelling}}" for day in DAYS]} for spelling in SPELLINGS),
    *({"when": QUARTERS.strftime(spelling)} for spelling in ("%YQ%q", "Q%q %Y", "%Y-Q%q", "%qQ%y")),
    {"season": [f"{year}/{(year + 1) % 100:02}" for year in YEARS]},
    {"Jahr": YEARS},
    {"x": YEARS},
    {"week": range(1, 25)},
    {"year": MONTHS.year, "month": MONTHS.month},
    {"Month": MONTHS.strftime("%B"), "Year": MONTHS.year},
    {"year": QUARTERS.year, "quarter": QUARTERS.strftime("Q%q")},
    {
        "yyyy": [d.year for d in DAYS],
        "month": [d.month for d in DAYS],
        "day": [d.day for d in DAYS],
    },
    {"date": ["2020-01-31"] * 12 + ["2020-02-01"] * 12, "time": [f"{h}:30" for h in range(12)] * 2},
]


@pytest.mark.parametrize("times", TIMES, ids=lambda times: str(next(map(list, times.values()))[0]))
def test_dated_rows_are_put_in_order_with_a_notice(tmp_path, times):
    text = lines(";".join([*times, "n"]), *times.values(), COUNTS, sep=";")
    assert series(tmp_path, text) == (COUNTS, "")
    for order in (range(23, -1, -1), SHUFFLE):
        try:
            values, said = series(tmp_path, reordered(text, order))
        except mcsim.InputError as error:
            assert order is SHUFFLE, error  # noqa: PT017
            values, said = series(tmp_path, reordered(text, order), date_order="dmy")
        assert (values, "were sorted" in said) == (COUNTS, True)
        kept = series(tmp_path, reordered(text, order), keep_order=True)[0]
        assert kept == [COUNTS[i] for i in order]


def test_days_and_months_that_could_be_swapped(tmp_path):
    text = "date,n\n02/01/2020,5\n01/03/2020,9\n01/02/2020,1\n03/01/2020,7\n"
    with pytest.raises(mcsim.InputError, match="--date-order dmy or --date-order mdy"):
        series(tmp_path, text)
    assert series(tmp_path, text, date_order="dmy")[0] == [5, 7, 1, 9]
    assert series(tmp_path, text, date_order="mdy")[0] == [1, 9, 5, 7]


@pytest.mark.parametrize(
    "times",
    [
        {"week": [*range(40, 53), *range(1, 12)]},
        {"month": MONTHS.strftime("%b")},
        {"fiscal year": [2000] * 12 + [2001] * 12, "month": MONTHS.month},
        {"season": ["2019/20"] * 12 + ["2020/21"] * 12, "week": [*range(47, 53), *range(1, 7)] * 2},
        {"yr": [f"{year % 100:02}" for year in YEARS]},
        {"day": pd.date_range("2020-12-20", periods=24).strftime("%b-%d")},
        {"depth": range(240, 0, -10)},
    ],
    ids=lambda times: " ".join(times),
)
def test_a_time_that_starts_again_is_in_order(tmp_path, times):
    assert series(tmp_path, lines(",".join([*times, "n"]), *times.values(), COUNTS))[0] == COUNTS


def test_a_repeated_date_is_kept_and_named(tmp_path):
    values, said = series(tmp_path, lines("year,n", [1991, *YEARS[:-1]], COUNTS))
    assert (values, "line 3 has the same 'year'" in said) == (COUNTS, True)


@pytest.mark.parametrize("arrange", ["site", "when", "n"])
@pytest.mark.parametrize("when", [YEARS, [day.date() for day in DAYS]], ids=["years", "dates"])
@pytest.mark.parametrize("sites", [("Male", "Total"), (101, 205)])
@pytest.mark.parametrize("save", ["to_csv", "to_parquet"])
def test_groups_stacked_interleaved_or_shuffled(tmp_path, arrange, when, sites, save):
    frame = pd.DataFrame({"site": np.repeat(sites, 24), "when": when * 2, "n": COUNTS + OTHER})
    content = getattr(frame.sort_values(arrange, kind="stable"), save)(index=False)
    with pytest.raises(mcsim.InputError, match="--by site"):
        series(tmp_path, content, column=["n"])
    groups = contents(tmp_path, content, by=["site"]).groups
    found = {each.values["site"]: each.selection.data[:, 0].tolist() for each in groups}
    assert found == dict(zip(sites, [COUNTS, OTHER], strict=True))
    assert series(tmp_path, content, where=[f"site={sites[1]}"])[0] == OTHER


def test_groups_by_two_columns_and_without_dates(tmp_path):
    text = lines(
        "site,sex,year,n", "a" * 12 + "b" * 12, "mf" * 12, sorted(YEARS[:6] * 2) * 2, COUNTS
    )
    with pytest.raises(mcsim.InputError, match="--by site --by sex"):
        series(tmp_path, text)
    assert series(tmp_path, text, where=["site=B", "sex=f"])[0] == COUNTS[13::2]
    undated = lines("site,visit,n", "a" * 12 + "b" * 12, [*"uvwxyzUVWXYZ"] * 2, COUNTS)
    with pytest.raises(mcsim.InputError, match="--by site"):
        series(tmp_path, undated)
    assert "--by site" in series(tmp_path, undated, keep_order=True)[1]


def test_groups_that_share_no_date(tmp_path):
    text = lines("plot,year,n", "a" * 12 + "b" * 12, YEARS[::2] + YEARS[1::2], COUNTS)
    with pytest.raises(mcsim.InputError, match=r"--by plot.*--label year"):
        series(tmp_path, text)
    assert series(tmp_path, text, label="year")[0][:3] == [COUNTS[0], COUNTS[12], COUNTS[1]]


@pytest.mark.parametrize(
    "heads",
    [YEARS, [f"X{y}" for y in YEARS], [f"{y} [YR{y}]" for y in YEARS], [d.date() for d in DAYS]],
    ids=lambda heads: str(heads[0]),
)
def test_wide_tables(tmp_path, heads):
    rows = [
        ["name", "latitude", *heads[::-1], "Total"],
        ["Total", 51.5, *OTHER[::-1], sum(OTHER)],
        ["Ruritania", 48.1, *COUNTS[::-1], sum(COUNTS)],
        ["Syldavia", 44.2, *range(24), 276],
    ]
    for content in (lines("Cases", *zip(*rows, strict=True)), workbook(data=rows)):
        with pytest.raises(mcsim.InputError, match="--row Ruritania"):
            series(tmp_path, content)
        found = contents(tmp_path, content, {"trials": "Total"}, row=["ruritania"]).groups[0]
        assert found.selection.data[:, 0].tolist() == COUNTS
        assert found.selection.sizes["trials"].tolist() == OTHER


def test_many_columns(tmp_path):
    def table(width):
        values = ([n * i % 7 for i in (1, 2, 3, 4, 5)] for n in range(width))
        return lines(",".join(f"v{n}" for n in range(width)), *values)

    assert series(tmp_path, table(2000), column=["v1500"])[0] == [2, 4, 6, 1, 3]
    assert len(series(tmp_path, table(2000), row=["2"])[0]) == 2000
    for flags in ({}, {"column": ["w"]}):
        with pytest.raises(mcsim.InputError, match="more") as caught:
            series(tmp_path, table(2000), **flags)
        assert len(str(caught.value).replace(str(tmp_path), "")) < 200
    with pytest.raises(mcsim.InputError, match="limit of 100,000"):
        series(tmp_path, "1," * MAX_COLUMNS + "1\n")


@pytest.mark.parametrize(
    "words", [("no", "Yes"), ("F", "T"), ("alive", "dead"), ("not ill", "ill"), ("neg", "pos")]
)
@pytest.mark.parametrize("labels", [(), (YEARS,), ([day.date() for day in DAYS],)])
def test_text_with_two_levels(tmp_path, words, labels):
    ones = [int(n > 13) for n in COUNTS]
    text = lines("when," * len(labels) + "state", *labels, [words[each] for each in ones])
    assert series(tmp_path, text, binary=True)[0] == ones


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%d %b %Y %H:%M:%S"])
def test_gaps_between_events(tmp_path, spelling):
    moments = [DAYS[0] + datetime.timedelta(hours=int(h)) for h in np.cumsum([0, *COUNTS])]
    written = [f"{each:{spelling}}" for each in moments]
    for text in (
        lines("when", written),
        lines("id,when,cost", range(25), written[::-1], [5, *OTHER]),
    ):
        gaps = series(tmp_path, text, events=True)[0]
        assert gaps == pytest.approx(np.divide(COUNTS, 24), abs=1e-8)


@given(st.data())
def test_a_disguised_file_gives_the_clean_series_or_an_error(tmp_path_factory, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    values = data.draw(st.lists(st.integers(0, 1200), min_size=8, max_size=24))
    spelling, sep, pad = pick("%Y", *SPELLINGS), pick(";", "\t", ",", "|"), pick("", " ", "  ")
    dates = [day.replace(year=1990 + n, day=min(day.day, 28)) for n, day in enumerate(DAYS)]
    name, mark, unit = (
        pick("n", "Cases", "total", "mean"),
        pick("# ", "% ", "//"),
        pick("", "%", " t"),
    )
    columns = {
        pick("date", "When", "period"): [f'"{day:{spelling}}"' for day in dates],
        name: [f"{value}{unit}" for value in values],
        pick("sex", "kind"): [pick("Total", "Average", "x")] * 24,
    }
    heads = data.draw(st.permutations(list(columns)))
    rows = [[columns[head][i] for head in heads] for i in range(len(values))]
    text = [(sep + pad).join(row) + pad for row in [heads, *data.draw(st.permutations(rows))]]
    text[0] = pick("", mark) + text[0]
    for extra in data.draw(
        st.lists(st.sampled_from(["", mark + "revised, 2020; see 3"]), max_size=4)
    ):
        text.insert(data.draw(st.integers(0, len(text))), extra)
    text = pick("", "Table 3: cases, 1990 to 2013\n") + "\n".join(text) + pick("", "\nSource: us")
    try:
        found = series(tmp_path_factory.getbasetemp(), text, column=pick([], [name]))[0]
    except mcsim.InputError as error:
        assert "--" in str(error)  # noqa: PT017
    else:
        assert found == values


@pytest.mark.parametrize(
    ("name", "encoding", "is_read"),
    [
        ("étude Größe", "cp1252", True),
        ("Частота", "utf-16", True),
        ("Частота", "cp1251", False),
        ("étude", "mac_roman", False),
        ("Größe", "cp850", False),
        ("实验", "gbk", False),
    ],
)
def test_a_config_in_a_legacy_encoding_is_read_or_refused(tmp_path, name, encoding, is_read):
    path = tmp_path / "a.yaml"
    path.write_bytes(f"seed: 1\nname: {name}\n".encode(encoding))
    if is_read:
        assert YamlFile(path).data["name"] == name
    else:
        with pytest.raises(mcsim.InputError, match=r"line 2.*save it as UTF-8"):
            YamlFile(path)
