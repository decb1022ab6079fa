"""The keys of an experiment."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from mcsim.errors import OptionError, brief, suggest
from mcsim.statistics.statistic import read_boundary, read_rounding
from mcsim.values import (
    Reader,
    at,
    is_list,
    one_of,
    read_alpha,
    read_seed,
    read_trim,
    refuse,
    vector,
    whole,
    within,
)

MAX_LENGTH = 10**6
MAX_REPLICATES = 10**10
METHODS = ("simulate", "exact")
KEEPS = ("replicates", "summary")

read_length, read_replicates = whole(2, MAX_LENGTH), whole(1, MAX_REPLICATES)


def axis(read: Reader, rank: int = 0) -> Reader:
    """A reader of one value or a list of them, where a value is itself nested `rank` deep."""

    def read_axis(value: Any) -> list[Any]:
        depth, inner = 0, value
        while is_list(inner) and len(inner) and depth <= rank:
            depth, inner = depth + 1, next(iter(inner))
        if value is None or (is_list(value) and not len(value)):
            raise refuse("nothing is given; write a value, or remove the key")
        return list(dict.fromkeys(vector(read, "")(value))) if depth > rank else [read(value)]

    return read_axis


def check_keys(given: Any, allowed: Any, example: str, required: Any = ()) -> None:
    if not isinstance(given, Mapping):
        raise refuse(f"{brief(given)} will not do; write keys and values, as in {example}")
    for key in given:
        if key not in allowed:
            raise OptionError(str(key), f"unknown key; {suggest(key, allowed)}")
    for key in required:
        if key not in given:
            raise refuse(f"{key!r} is missing; add it, as in {example}")


def _read_name(value: Any) -> str:
    name = "" if value is None else str(value)
    if len(name.encode()) > 120 or not re.fullmatch(r"[^./\\\x00-\x1f][^/\\\x00-\x1f]*", name):
        raise refuse(
            f"{brief(value)} cannot name a folder; "
            "use up to 120 characters, with no slash and no leading dot"
        )
    return name


def _read_replicates(value: Any) -> int | dict[str, Any]:
    if not isinstance(value, Mapping):
        return read_replicates(value)
    check_keys(value, ("se", "max"), "{se: 0.0005, max: 1e7}", required=("se",))
    with at("se"):
        se = within(0, 0.5, ends="()", fix="the standard error wanted of each rate")(value["se"])
    with at("max"):
        return {"se": se, "max": read_replicates(value.get("max", 10**7))}


def _optional(read: Reader) -> Reader:
    return lambda value: None if value is None else read(value)


class Experiment(BaseModel):
    """A study, with the keys of a YAML file as its arguments.

    The model, the change and the statistics are checked when it is run, once plug-ins are known.

    >>> Experiment(model={"family": "poisson", "rate": 2}, length=50, statistics="lrt").length
    [50]
    """

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    name: Annotated[str, BeforeValidator(_read_name)] = Field(
        "experiment", description="The results folder's name. By default, the file's."
    )
    seed: Annotated[int, BeforeValidator(read_seed)] = Field(0, description="Fixes every draw.")
    replicates: Annotated[Any, BeforeValidator(_read_replicates)] = Field(
        10_000, description="Sequences for each condition, or the precision to reach."
    )
    method: Annotated[str, BeforeValidator(one_of(METHODS))] = Field(
        "simulate", description="Simulate, or compute the exact law (binomial and Poisson)."
    )
    model: Any = Field(description="The family and its parameters before any change.")
    length: Annotated[list[int] | None, BeforeValidator(_optional(axis(read_length)))] = Field(
        None, description="Sections in a sequence."
    )
    statistics: Any = Field(description="The tests, all applied to the same replicates.")
    trim: Annotated[list[float], BeforeValidator(axis(read_trim))] = Field(
        [0.05], description="The share of sections at each end that are no candidates."
    )
    trim_rounding: Annotated[list[str], BeforeValidator(axis(read_rounding))] = Field(
        ["inward"], description="Whether trim × length is rounded up (inward) or down."
    )
    boundary: Annotated[list[str], BeforeValidator(axis(read_boundary))] = Field(
        ["reject"], description="Whether an infinite value rejects, or its candidate is skipped."
    )
    alpha: Annotated[list[float], BeforeValidator(axis(read_alpha))] = Field(
        [0.1, 0.05, 0.01], description="Nominal levels."
    )
    change: Any = Field(None, description="Where, and to what, parameters change: a power study.")
    keep: Annotated[str, BeforeValidator(one_of(KEEPS))] = Field(
        "replicates", description="Store every replicate, or only counts that summarise them."
    )

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise _first_problem(error) from None


def _first_problem(error: ValidationError) -> OptionError:
    # A misspelt key is also a missing one, and the misspelling is the better clue.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    key = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        misplaced = key in ("family", "theta", "trials", "rate", "probs", "mean", "sd", "shape")
        fix = "indent it under model:" if misplaced else suggest(key, Experiment.model_fields)
        return OptionError(key, f"unknown key; {fix}")
    if problem["type"] == "missing":
        example = "{family: binomial, theta: 0.5, trials: 20}" if key == "model" else "[lrt, wald]"
        return OptionError(key, f"this key is missing; add it, as in {key}: {example}")
    cause = problem.get("ctx", {}).get("error")
    return cause.within(key) if isinstance(cause, OptionError) else OptionError(key, problem["msg"])
