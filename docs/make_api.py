"""Print docs/api.md, from the docstrings of the public names."""

import dataclasses
import inspect
import re
import sys
from collections.abc import Iterator
from typing import Any

import mcsim

SECTIONS = {
    "Studies": ("run", "open_results", "merge", "plan", "Experiment", "Results"),
    "Your own data": (
        *("scan", "change_test", "segment", "lindisfarne"),
        *("Scan", "ChangeTest", "Segmentation", "Segment"),
    ),
    "Plug-ins": ("statistic", "phi", "generator"),
    "Errors": ("InputError", "McsimWarning"),
}


def call(name: str, function: Any) -> str:
    """Without annotations, which would bury the names."""
    signature = inspect.signature(function)
    parameters = [
        each.replace(annotation=each.empty)
        for each in signature.parameters.values()
        if each.name != "self"
    ]
    return f"`{name}{inspect.Signature(parameters)}`"


def prose(thing: Any) -> str:
    text = inspect.getdoc(thing) or ""
    return re.sub(r"^>>> .*?(?=\n\n|\Z)", r"```pycon\n\g<0>\n```", text, flags=re.S | re.M)


def members(kind: type, *, inherited: bool) -> Iterator[str]:
    """A list item for each public property and method."""
    owners = [each for each in kind.__mro__ if each.__module__.startswith("mcsim.")]
    own = {
        k: v for owner in (owners[::-1] if inherited else [kind]) for k, v in vars(owner).items()
    }
    for name, member in own.items():
        is_method = inspect.isfunction(member)
        if not name.startswith("_") and (is_method or isinstance(member, property)):
            text = " ".join(prose(getattr(kind, name)).split())
            title = call(name, member) if is_method else f"`{name}`"
            yield f"- {title}: {text}" if text else f"- {title}"


def entry(name: str, thing: Any, *, is_made: bool = False) -> Iterator[str]:
    """`is_made` if users construct it themselves."""
    yield f"### {name}"
    if inspect.isfunction(thing) or is_made:
        yield call(f"mcsim.{name}", thing)
    yield prose(thing)
    if not inspect.isclass(thing) or is_made:
        return
    if dataclasses.is_dataclass(thing):
        names = (each.name for each in dataclasses.fields(thing))
        yield "Fields: " + ", ".join(f"`{n}`" for n in names if not n.startswith("_")) + "."
    yield "\n".join(members(thing, inherited=True))


def page() -> str:
    listed = {name for names in SECTIONS.values() for name in names}
    assert listed == set(mcsim.__all__) - {"__version__", "limits"}
    parts = ["# Python API", "Made from the docstrings by `make docs`."]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        parts += [part for name in names for part in entry(name, getattr(mcsim, name))]
    parts += ["## Limit laws", prose(mcsim.limits)]
    for name in mcsim.limits.__all__:
        parts += entry(f"limits.{name}", getattr(mcsim.limits, name), is_made=True)
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
