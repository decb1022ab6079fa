"""init, run, report, merge and schema."""

import json
from pathlib import Path
from typing import Annotated

import typer

from mcsim import resources
from mcsim.cli.common import (
    Alphas,
    Jobs,
    Plugins,
    Quiet,
    Seed,
    Text,
    check_writable,
    option,
    resumable,
    say,
    switch,
)
from mcsim.errors import InputError, suggest, warn

_BY_SUFFIX = {".md": "markdown", ".tex": "latex", ".htm": "html"} | {
    f".{each}": each for each in ("csv", "json", "html")
}

Replicates = Annotated[Text, option("N", "Replicates a condition, in place of the config's.")]


def init(
    example: Annotated[Text, typer.Argument(help="Its name; none lists them.")] = None,
) -> None:
    """Copy a commented example here.

    \b
    Examples:
      mcsim init
      mcsim init power
    """
    examples = resources.examples()
    if example is None:
        width = max(map(len, examples)) + 2
        for name, path in examples.items():
            first_line = path.read_text("utf-8").partition("\n")[0].lstrip("# ")
            data = "Data: verb endings in the Lindisfarne Gospels (Ross 1950)."
            print(f"{name:<{width}}{first_line if path.suffix == '.yaml' else data}")
        return
    if (source := examples.get(Path(example).stem.lower())) is None:
        raise InputError(f"there is no example {example!r}; {suggest(example, examples)}")
    target = Path(source.name)
    if not target.exists():
        target.write_bytes(source.read_bytes())
    elif not target.is_file() or target.read_bytes() != source.read_bytes():
        raise InputError(f"{target} is already here and differs from the example; move it first")
    segment = f"segment {target} --family binomial --column s_endings --trials total"
    study = f"plan {target} --power 0.8" if target.stem == "plan" else f"run {target}"
    print(f"Wrote {target}. Next: mcsim {study if target.suffix == '.yaml' else segment}")


def run(
    config: Annotated[Path, typer.Argument(help="A YAML file.", show_default=False)],
    out: Annotated[Path | None, option("DIR", "The results folder. Default: results/NAME.")] = None,
    replicates: Replicates = None,
    seed: Seed = None,
    jobs: Jobs = None,
    method: Annotated[Text, option("M", "simulate, or exact (binomial and poisson).")] = None,
    keep: Annotated[Text, option("K", "replicates, or summary: counts that stay small.")] = None,
    scheduler: Annotated[Text, option("ADDRESS", "Run on this Dask scheduler's workers.")] = None,
    shard: Annotated[Text, option("I/N", "Run only part I of N, for `mcsim merge`.")] = None,
    plugin: Plugins = None,
    dry_run: Annotated[
        bool, switch("--dry-run", "List the conditions, time and disk; write nothing.")
    ] = False,
    overwrite: Annotated[bool, switch("--overwrite", "Discard the results in the folder.")] = False,
    quiet: Quiet = False,
) -> None:
    """Run a study. Run again, it computes only what is missing.

    \b
    Examples:
      mcsim run table1.yaml --replicates 1e6
      mcsim run table1.yaml --method exact
      mcsim run study.yaml --plugin my_statistic.py --dry-run
    """
    from mcsim.config.loading import load_study
    from mcsim.reports import preview
    from mcsim.reports.progress import show_progress
    from mcsim.store.folder import folder_name
    from mcsim.study.runner import Run
    from mcsim.study.shards import Shard
    from mcsim.study.shell import quoted

    study = load_study(
        config, plugin or (), replicates=replicates, seed=seed, method=method, keep=keep
    )
    own = Shard.parse(shard) if shard else None
    name = study.name + (f"-shard-{own.number}-of-{own.count}" if own else "")
    folder = out or Path("results", folder_name(name))
    job = Run(study, folder, jobs, scheduler, own, overwrite)
    if dry_run:
        from mcsim.reports.forecast import describe_forecast

        print(describe_forecast(job.dry_run(), job.threads, precise=study.target_se is not None))
        return
    with resumable(folder, overwrite=overwrite), show_progress(not quiet) as job.progress:
        stored = job.execute()
    if own:
        print(f"Shard {own} is in {folder}. When all are done: mcsim merge FOLDERS... --out DIR")
        return
    print(preview(stored), end="", flush=True)
    for caution in stored.cautions(stored.summary):
        warn(caution)
    if not quiet:
        say(
            f"\nResults are in {folder}. For figures: mcsim report "
            f"{quoted(folder)} --out report.html"
        )


def report(
    folder: Annotated[
        Path, typer.Argument(help="A results folder.", metavar="DIR", show_default=False)
    ],
    format: Annotated[
        Text, option("F", "text, markdown, latex, csv, json or html. Default: by --out.")
    ] = None,
    alpha: Alphas = None,
    out: Annotated[Path | None, option("FILE", "Write here, and not to standard output.")] = None,
    figures: Annotated[
        Path | None, option("DIR", "Also write the figures here, as PDF and PNG.")
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Render a results folder, at its own levels or at others. Nothing is simulated.

    \b
    Examples:
      mcsim report results/table1 --alpha 0.025 0.005
      mcsim report results/table1 --format latex --out table1.tex
      mcsim report results/table1 --out table1.html --figures figures
    """
    from mcsim.api.studies import open_results
    from mcsim.parallel import count_jobs
    from mcsim.store.folder import MANIFEST, SUMMARY

    if out and not format and out.suffix.lower() in (".pdf", ".png", ".docx", ".xlsx", ".parquet"):
        raise InputError(
            f"--out: mcsim writes no {out.suffix} report; use .html, .tex, .md, .csv, .json or .txt"
        )
    results = open_results(folder, jobs=count_jobs(jobs))
    format = format or _BY_SUFFIX.get(out.suffix.lower() if out else "", "text")
    text = results.report(format, alpha=alpha)
    for caution in results.warnings if format == "csv" else ():  # it has no place for them
        warn(caution)
    if out:
        check_writable(out, folder / MANIFEST, folder / SUMMARY)
        out.write_text(text, "utf-8")
    else:
        print(text, end="")
    if figures:
        say(f"Wrote {len(results.save_figures(figures, alpha=alpha))} files in {figures}.")


def merge(
    folders: Annotated[
        list[Path],
        typer.Argument(help="The shards' folders.", metavar="DIR...", show_default=False),
    ],
    out: Annotated[Path, option("DIR", "The folder for the whole.")],
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Gather the shards of a study. Missing ones are named.

    \b
    Example:
      mcsim merge results/table1-shard-* --out results/table1
    """
    from mcsim.api import studies
    from mcsim.parallel import count_jobs

    with resumable(out):
        print(studies.merge(folders, out, jobs=count_jobs(jobs), progress=not quiet), end="")


def schema() -> None:
    """Print the JSON Schema of a config, for an editor.

    \b
    Example:
      mcsim schema > mcsim.schema.json
    """
    from mcsim.config.schema import json_schema

    print(json.dumps(json_schema(), indent=1))
