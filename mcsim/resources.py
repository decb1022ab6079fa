"""The files that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent

DATA = _PACKAGE / "data"
# In a wheel the configs are inside the package; in a checkout they are beside it.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted([*CONFIGS.glob("*.yaml"), DATA / "lindisfarne.csv"])}
