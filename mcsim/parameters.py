"""A named value of a model, with the reader of what users write for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from mcsim.values import Reader

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Parameter:
    name: str
    read: Reader
    # "changing" is what the test is about; "known" is given to the test; "nuisance" shapes
    # the data only; "violation" makes the data break the test's assumptions.
    role: Literal["changing", "known", "nuisance", "violation"]
    help: str
    default: Any = None
    rank: int = 0  # 0 for a number, 1 for a vector, 2 for a matrix
    per_section: bool = False
