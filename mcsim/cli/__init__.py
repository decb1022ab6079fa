"""The command line. Commands import what they need when they run, so that --help is instant."""

import _thread
import contextlib
import gc
import io
import os
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from mcsim.cli import critical, data, paper, plan, studies
from mcsim.cli.common import say
from mcsim.errors import InputError, McsimWarning, OptionError
from mcsim.version import __version__

app = typer.Typer(
    name="mcsim",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS: list[Callable[..., None]] = [
    *(studies.init, studies.run, studies.report, studies.merge, paper.paper, studies.schema),
    *(plan.plan, critical.critical, data.test, data.segment),
]
for _command in _COMMANDS:
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mcsim {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Size and power studies of change-point tests, and the tests applied to your data.

    \b
    Examples:
      mcsim init table1 && mcsim run table1.yaml
      mcsim report results/table1 --out table1.html
      mcsim test counts.csv --family poisson
    """


def _spread_alphas(arguments: Sequence[str]) -> list[str]:
    """Read `--alpha 0.1 0.05` as two options, which is all that the parser knows."""
    spread: list[str] = []
    for argument in arguments:
        is_number = argument.replace(".", "").replace("e-", "").isdigit()
        spread += (
            ["--alpha", argument] if is_number and spread[-2:-1] == ["--alpha"] else [argument]
        )
    return spread


def _show_warning(message: Any, category: type[Warning], *rest: Any, **options: Any) -> None:
    kind = "" if issubclass(category, McsimWarning) else f"{category.__name__}: "
    say(f"warning: {kind}{message}")


def execute(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit code."""
    repeatable = bool(arguments) and arguments[0] in ("report", "critical")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", McsimWarning)
        warnings.filterwarnings("ignore", module="joblib")  # it remarks on tasks that Ctrl-C ends
        try:
            app(_spread_alphas(arguments) if repeatable else list(arguments), prog_name="mcsim")
        except SystemExit as stop:
            return int(stop.code or 0)
        except KeyboardInterrupt:
            return 130
        except OptionError as error:
            names = [part for part in error.path if isinstance(part, str)]
            flag = f"--{names[-1].strip('_').replace('_', '-')}: " if names else ""
            say(f"error: {flag}{error.problem}")
            return 2
        except InputError as error:
            say(f"error: {error}")
            return 2
        except (OSError, MemoryError) as error:
            say(f"error: {error or 'out of memory'}")
            return 1
    return 0


def _repeat_lost_interrupt(unraisable: Any) -> None:
    """Ctrl-C is swallowed if it arrives while the compiler is calling back into Python."""
    if issubclass(unraisable.exc_type, KeyboardInterrupt):
        threading.Timer(0.01, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace"
            )
    sys.unraisablehook = _repeat_lost_interrupt
    # The libraries make many lasting objects. Searching them for garbage while they are imported,
    # and again at exit, would take a quarter of a small study's time.
    gc.set_threshold(200_000)
    code = execute(sys.argv[1:])
    gc.freeze()
    if code in (1, 130):
        # Threads may still be inside the compiler or a plug-in, and nothing of theirs is needed.
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(code)
    sys.exit(code)
