"""A table, and what goes with it, as JSON."""

import json
import math
from typing import Any

import pandas as pd

_INFINITIES = {math.inf: "Infinity", -math.inf: "-Infinity"}


def to_json(**fields: Any) -> str:
    """A data frame becomes a list of rows. JSON has no infinite number, so that is text."""

    def rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
        return [
            {name: None if pd.isna(v) else _INFINITIES.get(v, v) for name, v in row.items()}
            for row in frame.to_dict("records")
        ]

    return json.dumps(fields, indent=1, allow_nan=False, default=rows) + "\n"
