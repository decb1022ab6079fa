"""Options and output that several commands share.

Numbers are taken as text and read like those of a config, so that 1e6 and 2/3 work.
"""

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from mcsim.errors import InputError


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


def switch(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


def with_options(*groups: Callable[..., None]) -> Callable[[Any], Any]:
    """Show typer the arguments of these functions in place of a command's **options."""

    def decorate(command: Any) -> Any:
        own = list(inspect.signature(command).parameters.values())[:-1]
        shared = [each for group in groups for each in inspect.signature(group).parameters.values()]
        command.__signature__ = inspect.Signature([*own, *shared])
        command.__annotations__ = {each.name: each.annotation for each in [*own, *shared]}
        return command

    return decorate


Text = str | None
Jobs = Annotated[Text, option("N", "Cores to use. Default: all.")]
Quiet = Annotated[bool, switch("--quiet", "Show no progress.")]
Plugins = Annotated[
    list[Path] | None, option("FILE", "A Python file of plug-ins; may be repeated.")
]
Alphas = Annotated[list[str] | None, option("A ...", "Nominal levels.")]
Lambda = Annotated[Text, option("L", "The index of power_divergence.", "--lambda")]
Phi = Annotated[
    Text, option("NAME", "For phi_divergence: jensen_shannon, triangular or a plug-in.")
]
Trim = Annotated[
    Text, option("E", "Share of sections at each end that are no candidates. Default: 0.05.")
]
Rounding = Annotated[Text, option("R", "inward (default) or outward.")]
Boundary = Annotated[
    Text, option("B", "An infinite value: reject (default), or skip its candidate.")
]
Aggregate = Annotated[Text, option("A", "Over the candidates: max (default), mean or exp.")]
Variance = Annotated[
    Text, option("V", "iid (default), or for dependent data a long-run one: bartlett or ar1.")
]
Alternative = Annotated[Text, option("A", "two_sided (default), increase or decrease.")]
Seed = Annotated[Text, option("S", "Seed of the simulation.")]
Shape = Annotated[Text, option("X", "The known shape (gamma).")]
KnownVariance = Annotated[
    bool, switch("--known-variance", "Give the test the variance (mean families).")
]

STATISTIC_HELP = (
    "lrt, wald, score, power_divergence, phi_divergence, modified_lrt, darling_erdos, "
    "cusum, epidemic, pettitt or self_normalized."
)
FAMILY_HELP = (
    "binomial, bernoulli, multinomial, poisson, gamma, exponential, normal_mean, normal_variance, "
    "normal, normal_trend, mvnormal_mean or mvnormal."
)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def split_list(text: Text) -> Any:
    """0.2,0.8 as a list; 1,0;0,1 as a matrix."""
    if text is None:
        return None
    return [split_list(row) for row in text.split(";")] if ";" in text else text.split(",")


def check_writable(path: Path, *inputs: Path) -> None:
    """Make its folder, and refuse a path that would replace an input."""
    if path.is_dir() or any(path.resolve() == each.resolve() for each in inputs):
        raise InputError(
            f"{path} is {'a folder' if path.is_dir() else 'an input'}; name another file"
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: {error.strerror}; choose another place") from None


@contextlib.contextmanager
def resumable(folder: Path, *, overwrite: bool = False) -> Iterator[None]:
    how = f"Finished work is kept in {folder}; to go on, run the same command again"
    how += " without --overwrite." if overwrite else "."
    try:
        yield
    except KeyboardInterrupt:
        say(f"Interrupted. {how}")
        raise typer.Exit(130) from None
    except OSError as error:
        raise OSError(f"{error.strerror or error}. {how}") from None
