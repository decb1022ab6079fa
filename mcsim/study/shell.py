"""Words of a command that a message suggests."""

import re
import shlex
import sys
from pathlib import Path


def quoted(path: Path) -> str:
    """On Windows, in the double quotes that both cmd and PowerShell take."""
    text = str(path)
    if text.startswith("-"):  # it would be read as an option
        text = f"./{text}"
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'
