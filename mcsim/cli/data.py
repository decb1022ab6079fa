"""test and segment."""

import json
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mcsim.cli import common
from mcsim.cli.common import Text, check_writable, option, say, split_list, with_options
from mcsim.cli.file_options import file_options
from mcsim.cli.procedure_options import p_value_options, search_options
from mcsim.cli.statistic_options import statistic_options
from mcsim.errors import InputError, OptionError, RowError

if TYPE_CHECKING:
    from mcsim.readers.request import Contents, Group

_COUNTS = ("poisson", "binomial", "bernoulli")
_FILE_HELP = "CSV, TSV, xlsx or Parquet; - for standard input."
_PLOT_FORMATS = ("png", "pdf", "svg")


def _data_options(
    file: Annotated[Path, typer.Argument(help=_FILE_HELP, show_default=False, allow_dash=True)],
    family: Annotated[
        Text, option("F", f"{common.FAMILY_HELP} Default: chosen from the data.")
    ] = None,
    trials: Annotated[
        Text, option("C|N", "The column of trials, or one number for all rows.")
    ] = None,
    failures: Annotated[Text, option("C", "The column of failures, in place of --trials.")] = None,
    exposure: Annotated[
        Text, option("C|X", "The column of exposures (poisson), or one number.")
    ] = None,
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
    plugin: common.Plugins = None,
    jobs: common.Jobs = None,
    quiet: common.Quiet = False,
) -> None:
    """Only its signature is used."""


@with_options(_data_options, file_options, statistic_options, p_value_options)
def test(**options: Any) -> None:
    """Test a sequence for one change.

    \b
    Examples:
      mcsim test accidents.csv --family poisson --label year --plot accidents.png
      mcsim test lindisfarne.csv --family binomial --column s_endings --trials total --p-value exact
      mcsim test sites.csv --family poisson --column cases --by site
      mcsim test failures.csv --family exponential --events
    """
    from mcsim.api import data

    _analyse(data.change_test, **options)


@with_options(_data_options, file_options, statistic_options, p_value_options, search_options)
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
    from mcsim.families import FAMILIES
    from mcsim.values import at, one_of

    with at("family"):
        family = None if family is None else one_of(FAMILIES)(family)
    with at("format"):
        format = one_of(("text", "json"))(format)
    if plot:
        if plot.suffix[1:].lower() not in _PLOT_FORMATS:
            raise OptionError("plot", "end the name with .png, .pdf or .svg")
        check_writable(plot, file)
        if options["by"]:
            raise OptionError("plot", "it draws one series; pick a group with --where, not --by")
    if options["events"] and family is None:
        family, analysis = _for_gaps(analysis, options)
    contents = _read(file, family, options)
    # The reader has seen to the order and the codes.
    options |= {"keep_order": True, "missing": "none", "cov": split_list(options["cov"])}
    options["known_variance"] = options["known_variance"] or None
    options["plugins"], options["progress"] = options.pop("plugin"), not options.pop("quiet")
    results = [_apply(analysis, contents, group, family, options) for group in contents.groups]
    first = contents.groups[0]
    if options["progress"]:
        say(_what_was_read(contents))
    if first.values:
        from mcsim.analysis.by_group import ByGroup

        values = [list(group.values.values()) for group in contents.groups]
        result = ByGroup(list(first.values), values, results, contents.notices)
    else:
        (result,) = results
        result.warnings[:0] = contents.notices
    print(json.dumps(result.to_dict(), indent=1, allow_nan=False) if format == "json" else result)
    if plot:
        chosen = first.selection
        _plot(plot, result, chosen, family or results[0].family, options | chosen.options)


def _for_gaps(
    analysis: Callable[..., Any], options: dict[str, Any]
) -> tuple[str, Callable[..., Any]]:
    """The family for waiting times, with a p-value that holds whatever their law."""
    family = "gamma" if options["shape"] else "exponential"
    options["p_value"] = options["p_value"] or "permutation"
    chosen = {"family": family, "p_value": options["p_value"]}

    def explained(*args: Any, **keywords: Any) -> Any:
        result = analysis(*args, **keywords)
        return replace(result, chosen=chosen, chosen_because="the values are gaps between events")

    return family, explained


def _read(file: Path, family: str | None, options: dict[str, Any]) -> "Contents":
    """Takes the options about the file out of `options`."""
    from mcsim.analysis.observations import WAITING_TIMES
    from mcsim.families import get_family
    from mcsim.readers.columns import Purpose
    from mcsim.readers.request import Request, read_file

    given = {each.name: options.pop(each.name) for each in fields(Request)}
    sizes = {role: options[role] for role in ("trials", "failures", "exposure") if options[role]}
    purpose = Purpose(
        several=family is not None and get_family(family).multivariate,
        binary=None if family is None and not sizes else family == "bernoulli",
        waiting_times=family in WAITING_TIMES,
        events=options.pop("events"),
        keep_order=options["keep_order"],
        drop_missing=options["drop_missing"],
    )
    if purpose.events and (sizes or purpose.several or family in _COUNTS):
        raise OptionError("events", "gaps are waiting times, not counts; use --family exponential")
    request = Request(**{name: value for name, value in given.items() if value is not None})
    return read_file(file, request, sizes, purpose)


def _apply(
    analysis: Callable[..., Any],
    contents: "Contents",
    group: "Group",
    family: str | None,
    options: dict[str, Any],
) -> Any:
    from mcsim.analysis.spelling import as_flags
    from mcsim.readers.request import noting

    chosen = group.selection
    with noting([], group.name), as_flags():
        try:
            result = analysis(chosen.data, family=family, **options | chosen.options)
        except RowError as error:
            raise InputError(f"{chosen.place(error.row)}: {error.problem}") from None
        except InputError as error:
            if isinstance(error, OptionError) and error.path:
                raise
            raise InputError(f"{contents.source}: {error}") from None
    result.warnings[:0] = group.notices
    return result


def _what_was_read(contents: "Contents") -> str:
    from mcsim.readers.names import a_few

    chosen, count = contents.groups[0].selection, len(contents.groups)
    rows = sum(len(group.selection.data) for group in contents.groups)
    labelled = f", labelled by {chosen.label_name!r}" if chosen.label_name else ""
    grouped = f", in {count:,} groups" if count > 1 else ""
    return f"Read {rows:,} rows of {a_few(chosen.names)}{labelled}{grouped}."


def _plot(path: Path, result: Any, chosen: Any, family: str, options: dict[str, Any]) -> None:
    from mcsim.api.sequences import ScanOptions, read_series
    from mcsim.reports.data_figures import data_figure
    from mcsim.reports.plotting import write_figure

    shared = {name: options.get(name) for name in ScanOptions.__annotations__}
    figure = data_figure(
        read_series(chosen.data, family, shared, ScanOptions),
        chosen.names,
        chosen.label_name,
        result,
    )
    write_figure(figure, path, path.suffix[1:].lower())
