"""The decorators that mark a function as a plug-in. They register nothing globally."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from mcsim.errors import InputError
from mcsim.plugins.syntax import find_syntax
from mcsim.values import at, number, one_of, read_alpha

_LIMITS = ("trimmed_bessel", "kiefer", "darling_erdos", "kuiper", "self_normalized")


class Plugin:
    """A user's function with its role. Calling it calls the function."""

    def __init__(self, kind: str, function: Any, name: str | None, **options: Any) -> None:
        function = getattr(function, "py_func", function)
        if not inspect.isfunction(function):
            raise InputError(f"@mcsim.{kind} goes on a function; give its options by keyword")
        find_syntax(function.__code__)  # at once, before its file can be edited
        functools.update_wrapper(self, function)
        self.kind, self.function, self.options = kind, function, options
        self.name = name or function.__name__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    def __repr__(self) -> str:
        return f"<mcsim {self.kind} {self.name}>"


def _mark(kind: str, function: Any, name: str | None, **options: Any) -> Any:
    if function is None:
        return lambda later: Plugin(kind, later, name, **options)
    return Plugin(kind, function, name, **options)


def statistic(
    function: Callable[..., Any] | None = None,
    *,
    name: str | None = None,
    limit: str | None = None,
    critical_values: Mapping[float, float] | None = None,
) -> Any:
    """Mark a function of one sequence as a statistic; large values speak against "no change".

    Its first argument is the data. It may also take `candidates` (the k to consider) and `sizes`
    (each section's trials or exposure). It returns one number, or a value for each candidate.

    `limit` is "trimmed_bessel", "kiefer", "darling_erdos", "kuiper" or "self_normalized";
    `critical_values` maps α to a value. With neither, a study still gives quantiles and
    size-adjusted power.

    >>> import mcsim, numpy as np
    >>> @mcsim.statistic
    ... def cusum(x, candidates):
    ...     return np.abs(np.cumsum(x - x.mean()))[candidates - 1]
    >>> mcsim.scan([0, 0, 0, 4, 4], family="normal_mean", statistic=cusum).location
    3
    """
    if limit is not None and critical_values:
        raise InputError("give a statistic a limit or critical_values, not both")
    with at("limit"):
        limit = limit and one_of(_LIMITS)(limit)
    with at("critical_values"):
        table = tuple((read_alpha(a), number(c)) for a, c in (critical_values or {}).items())
    return _mark("statistic", function, name, limit=limit, critical_values=table)


def phi(function: Callable[..., Any] | None = None, *, name: str | None = None) -> Any:
    """Mark a convex function of t > 0, with φ(1) = 0 and φ''(1) > 0, for `phi_divergence`."""
    return _mark("phi", function, name)


def generator(function: Callable[..., Any] | None = None, *, name: str | None = None) -> Any:
    """Mark a function that draws one sequence, for a model's `generator`.

    Its first argument is a NumPy `Generator`, its only source of randomness. It may take `length`,
    the family's parameters and parameters of its own, by name. Trials, exposure and the parameters
    that can change arrive with a value for each section.
    """
    return _mark("generator", function, name)
