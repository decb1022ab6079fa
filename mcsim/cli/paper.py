"""paper."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import Quiet, Text, option, resumable, say, switch


def paper(
    name: Annotated[
        Text, typer.Argument(help="Another author's table; see --list.", show_default=False)
    ] = None,
    list_: Annotated[bool, switch("--list", "Name the tables, and stop.")] = False,
    out: Annotated[Path, option("DIR", "Where to write. Default: results/paper.")] = Path(
        "results/paper"
    ),
    replicates: Annotated[
        Text, option("N", "In place of the config's; for Table 1 that is the paper's 5,000.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Regenerate published tables, and set them beside the originals.

    With no name: the tables and figures of Batsidis, Martín, Pardo and Zografos. A terminal shows
    the verdict, and a pipe gets the whole report.

    \b
    Examples:
      mcsim paper --replicates 1e6
      mcsim paper --list
      mcsim paper buishand | less
    """
    from mcsim.paper import regenerate
    from mcsim.paper.sources import SOURCES
    from mcsim.reports.document import Document
    from mcsim.reports.formats import to_text
    from mcsim.reports.progress import show_progress

    if list_:
        titles = {"(no name)": "Batsidis, Martín, Pardo and Zografos: every table and figure"}
        titles |= {each: source.title for each, source in SOURCES.items()}
        for each, title in titles.items():
            print(each.ljust(max(map(len, titles)) + 1), title)
        return
    with resumable(out), show_progress(not quiet) as progress:
        result = regenerate(name, out, replicates, progress)
    files = f"{out / result.stem}.html, beside text, Markdown, LaTeX, CSV and Parquet."
    if sys.stdout.isatty():
        print(to_text(Document(result.document.title, [*result.verdict])))
        print(f"The whole report is in {files}")
        return
    print(to_text(result.document), end="", flush=True)
    if not quiet:
        say(f"\nThe same {'' if name else 'with figures '}is in {files}")
