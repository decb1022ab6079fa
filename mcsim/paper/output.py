"""A regenerated publication, and its files."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mcsim.reports import formats
from mcsim.reports.document import Document, Picture
from mcsim.reports.plotting import save_pictures

_SUFFIXES = {"text": "txt", "markdown": "md", "latex": "tex", "html": "html"}


@dataclass
class Regenerated:
    stem: str  # of the document's files
    document: Document
    verdict: list[str]
    tables: dict[str, pd.DataFrame]

    def write(self, out: Path) -> None:
        for format, suffix in _SUFFIXES.items():
            text = formats.render(self.document, format)
            (out / f"{self.stem}.{suffix}").write_text(text, "utf-8")
        for name, frame in self.tables.items():
            (out / f"{name}.csv").write_text(formats.to_csv(frame), "utf-8")
        save_pictures([part for part in self.document.parts if isinstance(part, Picture)], out)
