"""plan."""

from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import Jobs, Plugins, Quiet, Seed, Text, check_writable, option
from mcsim.cli.studies import _BY_SUFFIX
from mcsim.errors import OptionError


def plan(
    config: Annotated[
        Path, typer.Argument(help="A power study's YAML file, with no length.", show_default=False)
    ],
    power: Annotated[str, option("P", "The size-adjusted power to reach. Default: 0.8.")] = "0.8",
    max_length: Annotated[Text, option("K", "The longest to try. Default: 1,000,000.")] = None,
    format: Annotated[
        Text, option("F", "text, markdown, latex, csv, json or html. Default: by --out.")
    ] = None,
    out: Annotated[Path | None, option("FILE", "Write here, and not to standard output.")] = None,
    plot: Annotated[
        Path | None, option("FILE", "Draw the power curve: .png, .pdf or .svg.")
    ] = None,
    method: Annotated[
        Text, option("M", "exact or simulate. Default: exact if that is quick.")
    ] = None,
    replicates: Annotated[Text, option("N", "At each length whose power is near P.")] = None,
    seed: Seed = None,
    jobs: Jobs = None,
    plugin: Plugins = None,
    quiet: Quiet = False,
) -> None:
    """Find the least length at which each test reaches a power.

    \b
    Examples:
      mcsim init plan && mcsim plan plan.yaml --power 0.8
      mcsim plan plan.yaml --power 0.9 --plot curve.png --out plan.csv
    """
    from mcsim.api import plans
    from mcsim.values import at

    by_suffix = {".json": "json", ".txt": "text", "": "text", **_BY_SUFFIX}
    if not (format := format or by_suffix.get(out.suffix.lower() if out else "")):
        raise OptionError(
            "out", "end it in .txt, .md, .tex, .csv, .json or .html, or give --format"
        )
    with at("format"):
        format = plans.read_format(format)
    if plot:
        with at("plot"):
            plans.figure_format(plot)
    for path in filter(None, (out, plot)):
        check_writable(path, config, *plugin or ())
    found = plans.plan(
        config,
        power,
        max_length=max_length,
        replicates=replicates,
        seed=seed,
        method=method,
        jobs=jobs,
        plugins=plugin or (),
        progress=not quiet,
    )
    if out:
        out.write_text(found.report(format), "utf-8")
    else:
        # In a terminal, the warnings have just been shown.
        print(found if format == "text" else found.report(format), end="")
    if plot:
        found.save_figure(plot)
