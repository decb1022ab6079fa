"""paper."""

from pathlib import Path
from typing import Annotated

from mcsim.cli.common import (
    Quiet,
    Text,
    option,
    resumable,
    say,
)


def paper(
    out: Annotated[Path, option("DIR", "Where to write. Default: results/paper.")] = Path(
        "results/paper"
    ),
    replicates: Annotated[Text, option("N", "For Table 1. Default: the paper's 5,000.")] = None,
    quiet: Quiet = False,
) -> None:
    """Regenerate the tables and figures of Batsidis, Martín, Pardo and Zografos.

    \b
    Example:
      mcsim paper --replicates 1e6
    """
    from mcsim.paper import regenerate
    from mcsim.reports.formats import to_text
    from mcsim.reports.progress import show_progress

    with resumable(out), show_progress(not quiet) as progress:
        document = regenerate(out, replicates, progress)
    print(to_text(document), end="", flush=True)
    if not quiet:
        say(f"\nThe same with figures is in {out / 'paper.html'}, beside LaTeX, CSV and Parquet.")
