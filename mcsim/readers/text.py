"""Bytes from a file or standard input, and text from bytes."""

import codecs
import contextlib
import re
import sys
from pathlib import Path

from mcsim.errors import InputError, OptionError, warn

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY = re.compile("[\udc80-\udcff]")
# Read as Windows-1252, other code pages give symbols, or accents in runs or in the wrong case.
_GARBLED = re.compile(
    r"[^\x00-\x7fÀ-ÖØ-öø-ÿŒœšž–—’°µ±€£«»“”…×²½©\xa0]|[¡-ÿ]{3}|[a-z][À-ÖØ-ÞŒ]"
    r"|[a-z][šž°µ±€£«»“”…²½©][a-zà-ÿ]"
)


def read_bytes(path: Path, limit: int, fix: str) -> bytes:
    """A path of "-" is standard input."""
    try:
        if str(path) == "-":
            content = sys.stdin.buffer.read(limit + 1)
        elif path.stat().st_size > limit:
            content = None
        else:
            with path.open("rb") as file:
                content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if content is None or len(content) > limit:
        size = f"{limit // 2**20} MB" if limit >= 2**20 else f"{limit // 2**10} kB"
        raise InputError(f"{path}: the file is over the limit of {size}; {fix}")
    return content


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _decode_unmarked(content, name)
    except LookupError:
        raise OptionError("encoding", f"{encoding!r} is unknown; use one such as cp1251") from None
    except UnicodeError:
        raise InputError(f"{name}: the file is not valid {encoding}; save it as UTF-8") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    zeros = text.count("\x00")
    if zeros and _is_text_but_for_zeros(text):
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{name}, line {line} holds a NUL byte ({zeros:,} in all), as after an interrupted "
            "write; check that line and delete them"
        )
    if zeros:
        raise InputError(f"{name}: this is not a text file; unpack it, or save it as UTF-8 text")
    return text


def _is_text_but_for_zeros(text: str) -> bool:
    return not re.search("[\x01-\x08\x0e-\x19]", text) and "\n" in text


def looks_garbled(text: str, content: bytes) -> bool:
    """Whether `text`, from a file of that content, had to be guessed at and came out wrong."""
    if not _GARBLED.search(text) or _marked_encoding(content):
        return False
    return text.encode() not in content.replace(b"\xc2\xa0", b" ") and bool(
        _STRAY.search(content.decode(errors="surrogateescape"))
    )


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero beside each digit and Latin letter.
    even, odd = content[:2000:2], content[1:2000:2]
    for zeros, others, encoding in [(odd, even, "utf-16-le"), (even, odd, "utf-16-be")]:
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _decode_unmarked(content: bytes, name: str) -> str:
    with contextlib.suppress(UnicodeError):
        return content.decode()
    escaped = content.decode(errors="surrogateescape")
    if len(re.findall("[\x80-\udbff\ue000-\U0010ffff]", escaped)) > len(_STRAY.findall(escaped)):
        warn(f"{name} is UTF-8 but for a few bytes, which were read as Windows-1252")
        return _STRAY.sub(
            lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
            escaped,
        )
    if b"\x00" not in content:
        warn(
            f"{name} is not UTF-8 and was read as Windows-1252; numbers are safe, labels may not be"
        )
    return content.decode("cp1252", errors="replace")
