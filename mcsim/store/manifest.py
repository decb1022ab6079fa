"""manifest.json and summary.parquet, and the rules for taking over a folder."""

import json
import platform
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import joblib
import numba
import numpy
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import scipy

from mcsim.config.study import Study
from mcsim.errors import InputError
from mcsim.exact.designs import TRUNCATED_MASS
from mcsim.store.folder import (
    FILE_NAME,
    MANIFEST,
    REPLICATES,
    SUMMARY,
    TALLIES,
    clear,
    write_atomically,
)
from mcsim.store.formats import format_of
from mcsim.version import FORMAT_VERSION, STREAM_VERSION, __version__

_SIGNATURE = b'{\n "format": "mcsim"'


@dataclass(frozen=True)
class Manifest:
    study: Study
    fields: dict[str, Any]

    @classmethod
    def of(
        cls, study: Study, *, complete: bool, shards: Iterable[str] = (), uneven: Iterable[str] = ()
    ) -> Self:
        """`uneven` are conditions with no `change` whose data were seen to change."""
        libraries = {
            each.__name__: each.__version__ for each in (numpy, numba, scipy, pd, pa, joblib)
        }
        content = study.to_json()
        fields = {
            "format": "mcsim",
            "format_version": format_of(content),
            "stream_version": STREAM_VERSION,
            "complete": complete,
            "versions": {"mcsim": __version__, "python": platform.python_version(), **libraries},
            "shards": sorted(set(shards)),
            "truncated_mass": TRUNCATED_MASS if study.method == "exact" else None,
        }
        if uneven:
            fields["uneven"] = sorted(set(uneven))
        return cls(study, fields | content)

    def completed(self) -> "Manifest":
        return Manifest(self.study, self.fields | {"complete": True, "shards": []})

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / MANIFEST
        try:
            fields = json.loads(path.read_bytes())
            if fields["format"] == "mcsim" and fields["format_version"] <= FORMAT_VERSION:
                return cls(Study.from_json(fields), fields)
            problem = f"its format is version {fields['format_version']}; upgrade mcsim"
        except OSError as error:
            problem = f"{error.strerror}; give a folder that `mcsim run` wrote"
        except (ValueError, KeyError, TypeError, AttributeError):
            problem = "it is damaged, or not mcsim's; if it is mcsim's, delete it and run again"
        raise InputError(f"{path}: {problem}")

    def write(self, folder: Path) -> None:
        content = json.dumps(self.fields, indent=1, allow_nan=False) + "\n"
        write_atomically(folder / MANIFEST, content.encode(), durable=True)

    def conflict(self, study: Study) -> str | None:
        """Why these results are not `study`'s to go on with."""
        if self.fields["stream_version"] != STREAM_VERSION:
            return "results from other random streams than this version of mcsim has"
        if self.study.name != study.name:
            return f"another experiment, {self.study.name!r}"
        if self.study.seed != study.seed:
            return f"results for seed {self.study.seed}, not {study.seed}"
        if not self.study.designs() & study.designs():
            return "an experiment with none of these conditions"
        return None


def write_summary(folder: Path, summary: pd.DataFrame, version: int) -> None:
    table, sink = pa.Table.from_pandas(summary, preserve_index=False), pa.BufferOutputStream()
    # Before pandas 3, a column of text that is all null has no type.
    text = table.schema.field("statistic").type
    typed = [each.with_type(text) if each.type == pa.null() else each for each in table.schema]
    table = table.cast(pa.schema(typed, table.schema.metadata))
    metadata = {**table.schema.metadata, "mcsim": json.dumps({"format_version": version})}
    pq.write_table(table.replace_schema_metadata(metadata), sink, write_page_checksum=True)
    write_atomically(folder / SUMMARY, sink.getvalue(), durable=True)


def read_summary(folder: Path) -> pd.DataFrame | None:
    """None unless an undamaged summary of mcsim's is there."""
    try:
        with pq.ParquetFile(folder / SUMMARY, page_checksum_verification=True) as file:
            return file.read().to_pandas() if b"mcsim" in (file.metadata.metadata or {}) else None
    except (OSError, ValueError, pa.ArrowException):
        return None


def inspect_folder(folder: Path, study: Study, *, overwrite: bool) -> Manifest | None:
    """The manifest of the run that `study` would go on with, if any. Nothing is changed."""
    manifest_path, summary_path, replicates = (folder / n for n in (MANIFEST, SUMMARY, REPLICATES))
    is_ours = manifest_path.is_file() and manifest_path.read_bytes().startswith(_SIGNATURE)
    for path, foreign in [
        (manifest_path, lambda: not is_ours and not _opens(folder)),
        (summary_path, lambda: not _summary_is_ours(folder, beside_manifest=is_ours)),
        (replicates, lambda: not is_ours and not _holds_only_blocks(replicates)),
        (folder / TALLIES, lambda: study.keeps_summary and not (folder / TALLIES).is_dir()),
    ]:
        if path.exists() and foreign():
            raise InputError(f"{path} was not written by mcsim; move it, or choose another --out")
    if overwrite or not manifest_path.exists():
        return None
    manifest = Manifest.read(folder)
    if conflict := manifest.conflict(study):
        raise InputError(
            f"{folder} holds {conflict}; choose another --out, or replace it with --overwrite"
        )
    return manifest


def _opens(folder: Path) -> bool:
    try:
        return bool(Manifest.read(folder))
    except InputError:
        return False


def _summary_is_ours(folder: Path, *, beside_manifest: bool) -> bool:
    try:
        return b"mcsim" in (pq.read_metadata(folder / SUMMARY).metadata or {})
    except (OSError, ValueError, pa.ArrowException):
        return beside_manifest


def _holds_only_blocks(folder: Path) -> bool:
    return folder.is_dir() and all(FILE_NAME.fullmatch(path.name) for path in folder.iterdir())


def begin(folder: Path, manifest: Manifest, *, overwrite: bool) -> None:
    """Mark the folder as unfinished. In this order, a kill at any point leaves it truthful."""
    if overwrite:
        (folder / SUMMARY).unlink(missing_ok=True)
        clear(folder)
    manifest.write(folder)
    (folder / SUMMARY).unlink(missing_ok=True)
