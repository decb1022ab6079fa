"""Names to definitions: the built-in ones and a run's plug-ins."""

import contextlib
import os
import sys
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mcsim.errors import InputError, brief, suggest
from mcsim.plugins.calling import PhiCall, StatisticCall, explain
from mcsim.plugins.decorators import Plugin
from mcsim.plugins.generators import GeneratorCall
from mcsim.plugins.syntax import remember_source
from mcsim.statistics.definition import Definition
from mcsim.statistics.phis import PHIS, PhiDefinition
from mcsim.statistics.registry import STATISTICS
from mcsim.values import plain_name, refuse

_BUILT_IN: dict[str, dict[str, Any]] = {"statistic": STATISTICS, "phi": PHIS, "generator": {}}


class Catalogue:
    def __init__(self, plugins: Any = ()) -> None:
        """`plugins` are decorated functions, or Python files that hold some."""
        self._plugins: dict[tuple[str, str], Plugin] = {}
        self._definitions: dict[tuple[str, str], Any] = {}
        several = isinstance(plugins, Iterable) and not isinstance(plugins, str)
        for each in plugins if several else [plugins]:
            if not isinstance(each, Plugin | str | os.PathLike):
                raise InputError(
                    f"plugins: {brief(each)} is no plug-in; "
                    "mark it with @mcsim.statistic, @mcsim.phi or @mcsim.generator"
                )
            for plugin in [each] if isinstance(each, Plugin) else load_file(Path(each)):
                self._add(plugin)

    def _add(self, plugin: Plugin) -> None:
        known = self._plugins.setdefault((plugin.kind, plugin.name), plugin)
        if known.function is not plugin.function:
            raise InputError(f"there is already a {plugin.kind} named {plugin.name!r}; rename one")

    def find(self, kind: str, wanted: Any) -> Any:
        """The definition for a name, a plug-in or a plain function. Plug-ins come first."""
        if callable(wanted):
            if not isinstance(wanted, Plugin):
                wanted = Plugin(kind, wanted, None, limit=None, critical_values=())
            if wanted.kind != kind:
                raise refuse(f"{wanted.name} is a {wanted.kind}; give a {kind}")
            self._add(wanted)
            wanted = wanted.name
        for key in [(kind, str(wanted)), (kind, plain_name(wanted))]:
            if key in self._plugins:
                if key not in self._definitions:
                    self._definitions[key] = _define(self._plugins[key])
                return self._definitions[key]
        if plain_name(wanted) in _BUILT_IN[kind]:
            return _BUILT_IN[kind][plain_name(wanted)]
        names = [*_BUILT_IN[kind], *(name for each, name in self._plugins if each == kind)]
        hint = f"{suggest(wanted, names)} " if names else ""
        raise refuse(f"{brief(wanted)} is unknown; {hint}(load your own with --plugin or plugins=)")


def _define(plugin: Plugin) -> Any:
    if plugin.kind == "generator":
        return GeneratorCall.of(plugin)
    if plugin.kind == "phi":
        phi = PhiCall.of(plugin)
        return PhiDefinition(plugin.name, phi, phi.fingerprint)
    call = StatisticCall.of(plugin)
    trimmed = "candidates" in call.arguments or plugin.options["limit"] == "trimmed_bessel"
    return Definition(
        plugin.name, trimmed=trimmed, function=call, fingerprint=call.fingerprint, **plugin.options
    )


def load_file(path: Path) -> list[Plugin]:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a Python file") from None
    # Kept out of sys.modules afterwards, so that its functions travel to workers by value.
    module = types.ModuleType("mcsim_plugin")
    module.__file__ = str(path)
    try:
        with _importable(module, path.resolve().parent):
            remember_source(source)
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise InputError(f"{explain(error, str(path))}; correct the plug-in") from error
    if not (found := [each for each in vars(module).values() if isinstance(each, Plugin)]):
        raise InputError(
            f"{path}: no plug-in here; mark a function with @mcsim.statistic, @mcsim.phi or "
            "@mcsim.generator"
        )
    return found


@contextlib.contextmanager
def _importable(module: types.ModuleType, folder: Path) -> Iterator[None]:
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        del sys.modules[module.__name__]
