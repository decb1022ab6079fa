"""test and segment."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from mcsim.cli import common
from mcsim.cli.common import Text, check_writable, option, say, split_list, switch, with_options
from mcsim.cli.procedure_options import p_value_options, search_options
from mcsim.cli.statistic_options import statistic_options
from mcsim.errors import InputError, OptionError, RowError

_FILE_HELP = "CSV, TSV, xlsx or Parquet; - for standard input."
_PLOT_FORMATS = ("png", "pdf", "svg")


def _file_options(
    file: Annotated[Path, typer.Argument(help=_FILE_HELP, show_default=False, allow_dash=True)],
    family: Annotated[
        Text, option("F", f"{common.FAMILY_HELP} Default: chosen from the data.")
    ] = None,
    column: Annotated[
        list[str] | None, option("C", "A data column, by name or position; may be repeated.")
    ] = None,
    trials: Annotated[
        Text, option("C|N", "The column of trials, or one number for all rows.")
    ] = None,
    failures: Annotated[Text, option("C", "The column of failures, in place of --trials.")] = None,
    exposure: Annotated[
        Text, option("C|X", "The column of exposures (poisson), or one number.")
    ] = None,
    label: Annotated[Text, option("C", "The column that names the rows, such as a year.")] = None,
    shape: common.Shape = None,
    mean: Annotated[Text, option("X", "The known mean (normal_variance).")] = None,
    known_variance: common.KnownVariance = False,
    sd: Annotated[Text, option("X", "With --known-variance: the standard deviation.")] = None,
    cov: Annotated[
        Text, option("ROWS", "With --known-variance: the covariance, as '1,0.5;0.5,2'.")
    ] = None,
    format: Annotated[str, option("F", "text (default) or json.")] = "text",
    plot: Annotated[
        Path | None, option("FILE", "Draw the data and the test, as PNG, PDF or SVG.")
    ] = None,
    drop_missing: Annotated[
        bool, switch("--drop-missing", "Leave out rows with a missing value.")
    ] = False,
    sheet: Annotated[Text, option("NAME", "The sheet of a workbook.")] = None,
    decimal: Annotated[
        Text, option("MARK", "point or comma, if the file leaves it unclear.")
    ] = None,
    encoding: Annotated[Text, option("NAME", "Such as cp1251, if labels come out wrong.")] = None,
    plugin: common.Plugins = None,
    jobs: common.Jobs = None,
    quiet: common.Quiet = False,
) -> None:
    """Only its signature is used."""


@with_options(_file_options, statistic_options, p_value_options)
def test(**options: Any) -> None:
    """Test a sequence for one change.

    \b
    Examples:
      mcsim test accidents.csv --family poisson --label year --plot accidents.png
      mcsim test lindisfarne.csv --family binomial --column s_endings --trials total --p-value exact
    """
    from mcsim.api import data

    _analyse(data.change_test, **options)


@with_options(_file_options, statistic_options, p_value_options, search_options)
def segment(**options: Any) -> None:
    """Find several changes.

    \b
    Examples:
      mcsim segment flow.xlsx --family normal_mean --column flow --min-size 5
      mcsim segment lindisfarne.csv --family binomial --column s_endings --trials total --alpha 0.01
    """
    from mcsim.api import data

    _analyse(data.segment, **options)


def _analyse(
    analysis: Callable[..., Any],
    *,
    file: Path,
    family: str | None,
    format: str,
    plot: Path | None,
    **options: Any,
) -> None:
    from mcsim.families import FAMILIES, get_family
    from mcsim.values import at, one_of

    with at("family"):
        family = None if family is None else one_of(FAMILIES)(family)
    with at("format"):
        format = one_of(("text", "json"))(format)
    if plot:
        if plot.suffix[1:].lower() not in _PLOT_FORMATS:
            raise OptionError("plot", "end the name with .png, .pdf or .svg")
        check_writable(plot, file)
    several = family is not None and get_family(family).multivariate
    table, chosen = _read(file, options, several=several)
    options |= {**chosen.sizes, "labels": chosen.labels, "cov": split_list(options["cov"])}
    options["known_variance"] = options["known_variance"] or None
    options["plugins"], options["progress"] = options.pop("plugin"), not options.pop("quiet")
    try:
        result = analysis(chosen.data, family=family, **options)
    except RowError as error:
        raise InputError(f"{table.place(error.row)}: {error.problem}") from None
    except InputError as error:
        if isinstance(error, OptionError) and error.path:
            raise
        raise InputError(f"{table.source}: {error}") from None
    if options["progress"]:
        labelled = f", labelled by {chosen.label_name!r}" if chosen.label_name else ""
        say(f"Read {len(chosen.data):,} rows of {', '.join(map(repr, chosen.names))}{labelled}.")
    print(json.dumps(result.to_dict(), indent=1, allow_nan=False) if format == "json" else result)
    if plot:
        _plot(plot, result, chosen, family or result.family, options)


def _read(file: Path, options: dict[str, Any], *, several: bool) -> tuple[Any, Any]:
    """Takes the options about the file out of `options`."""
    from mcsim.readers.columns import select
    from mcsim.readers.table import read_table

    columns, label, decimal = (
        options.pop("column") or [],
        options.pop("label"),
        options.pop("decimal"),
    )
    sizes = {role: options[role] for role in ("trials", "failures", "exposure") if options[role]}
    marks = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}
    if decimal not in marks:
        raise OptionError("decimal", f"{decimal!r} is unknown; use point or comma")
    names = [
        *columns,
        *(text for text in sizes.values() if not text.isdigit()),
        *filter(None, [label]),
    ]
    table = read_table(
        file,
        names,
        sheet=options.pop("sheet"),
        decimal=marks[decimal],
        encoding=options.pop("encoding"),
    )
    return table, select(table, columns, sizes, label, several=several)


def _plot(path: Path, result: Any, chosen: Any, family: str, options: dict[str, Any]) -> None:
    from mcsim.api.sequences import ScanOptions, read_series
    from mcsim.reports.data_figures import data_figure
    from mcsim.reports.plotting import write_figure

    if hasattr(result, "steps"):
        steps, locations = result.steps, result.locations
    else:
        steps, locations = [result], [result.location] if result.reject and result.location else []
    shared = {name: options.get(name) for name in ScanOptions.__annotations__}
    figure = data_figure(
        read_series(chosen.data, family, shared, ScanOptions), chosen.names, steps, locations
    )
    write_figure(figure, path, path.suffix[1:].lower())
