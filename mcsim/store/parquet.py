"""Uncompressed Parquet, written straight from arrays whose form is known beforehand.

A general writer looks at every cell, which for a block costs a third as much as simulating it.
Here a label or a run of numbers is a few bytes however long it is, and the rest is copied whole.
The field numbers and codes are those of parquet.thrift in the format's specification.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcsim.version import __version__

_BOOLEAN, _INT32, _INT64, _DOUBLE, _BYTE_ARRAY = 0, 1, 2, 5, 6
_PLAIN, _RLE, _DELTA_BINARY_PACKED, _RLE_DICTIONARY = 0, 3, 5, 8
_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_MAGIC = b"PAR1"


class Column(NamedTuple):
    """Of one row group, in one page."""

    type: int
    encoding: int
    data: list[Any]  # bytes and contiguous arrays
    dictionary: tuple[int, bytes] | None = None  # the number of entries, and they themselves
    nullable: bool = False


def label(text: str, rows: int) -> Column:
    entry = text.encode()
    dictionary = 1, len(entry).to_bytes(4, "little") + entry
    return Column(_BYTE_ARRAY, _RLE_DICTIONARY, [b"\1" + _run(0, rows)], dictionary)


def counting(numbers: range) -> Column:
    """In blocks of 256 steps, whose four parts need no bits, since every step is the least."""
    header = b"".join(map(_varint, (256, 4, len(numbers), 2 * numbers.start)))
    blocks = (_varint(2 * numbers.step) + bytes(4)) * -(-(len(numbers) - 1) // 256)
    return Column(_INT64, _DELTA_BINARY_PACKED, [header + blocks])


def doubles(values: np.ndarray) -> Column:
    return Column(_DOUBLE, _PLAIN, [np.ascontiguousarray(values, "<f8").view(np.uint8)])


def booleans(values: np.ndarray) -> Column:
    return Column(_BOOLEAN, _PLAIN, [np.packbits(values, bitorder="little")])


def positives(values: np.ndarray) -> Column:
    """32-bit numbers, with null for 0. Small ones are indices in a dictionary of 0, 1, 2, …"""
    if values.min() > 0:
        levels = _run(1, len(values))
    else:
        levels = _packed(len(values)) + np.packbits(values > 0, bitorder="little").tobytes()
        values = values[values > 0]
    levels = len(levels).to_bytes(4, "little") + levels
    entries = int(values.max(initial=0)) + 1
    if entries > min(len(values) // 2, 2**16):
        return Column(_INT32, _PLAIN, [levels, values.astype("<i4").view(np.uint8)], None, True)
    width = 1 if entries <= 2**8 else 2
    indices = values.astype(f"<u{width}").view(np.uint8)
    data = [levels, bytes([8 * width]) + _packed(len(values)), indices]
    dictionary = entries, np.arange(entries, dtype="<i4").tobytes()
    padding = bytes(-len(values) % 8 * width)
    return Column(_INT32, _RLE_DICTIONARY, [*data, padding], dictionary, True)


def write(groups: Sequence[Mapping[str, Column]], rows: int, metadata: Mapping[str, str]) -> bytes:
    """A file whose row groups have the same columns, and `rows` rows each."""
    parts, offset, described = [_MAGIC], len(_MAGIC), []
    for group in groups:
        start, chunks = offset, []
        for name, column in group.items():
            first = _dictionary_page(*column.dictionary) if column.dictionary else b""
            size = sum(map(len, column.data))
            header = _data_header(rows, size, column.encoding)
            parts += [first, header, *column.data]
            size += len(first) + len(header)
            places = {9: _Long(offset + len(first))} | ({11: _Long(offset)} if first else {})
            about = _about(name, column.type, column.encoding, rows, size) + _fields(places, 7)
            chunks.append({2: _Long(0), 3: _Struct(about + b"\0")})
            offset += size
        described.append({1: chunks, 2: _Long(offset - start), 3: _Long(rows)})
    schema = [{4: "schema", 5: len(groups[0])}]
    for name, column in groups[0].items():
        is_text = {6: 0, 10: {1: {}}} if column.type == _BYTE_ARRAY else {}
        schema.append({1: column.type, 3: int(column.nullable), 4: name, **is_text})
    pairs = [{1: key, 2: value} for key, value in metadata.items()]
    author = f"mcsim version {__version__}"
    footer = _thrift(
        {1: 2, 2: schema, 3: _Long(rows * len(groups)), 4: described, 5: pairs, 6: author}
    )
    return b"".join([*parts, footer, len(footer).to_bytes(4, "little"), _MAGIC])


def _run(value: int, count: int) -> bytes:
    return _varint(2 * count) + bytes([value])


def _packed(count: int) -> bytes:
    """Announces so many bit-packed numbers, which come in eights."""
    return _varint(2 * -(-count // 8) + 1)


@functools.lru_cache(maxsize=64)
def _dictionary_page(entries: int, content: bytes) -> bytes:
    size = len(content)
    return _thrift({1: _DICTIONARY_PAGE, 2: size, 3: size, 7: {1: entries, 2: _PLAIN}}) + content


@functools.lru_cache(maxsize=256)
def _data_header(rows: int, size: int, encoding: int) -> bytes:
    return _thrift({1: _DATA_PAGE, 2: size, 3: size, 5: {1: rows, 2: encoding, 3: _RLE, 4: _RLE}})


@functools.lru_cache(maxsize=256)
def _about(name: str, type: int, encoding: int, rows: int, size: int) -> bytes:
    """A column's metadata, up to its offsets."""
    encodings, sizes = sorted({_PLAIN, _RLE, encoding}), dict.fromkeys((6, 7), _Long(size))
    return _fields({1: type, 2: encodings, 3: [name], 4: 0, 5: _Long(rows), **sizes})


class _Long(int):
    """Thrift's i64; an int is its i32."""


class _Struct(bytes):
    """One that is encoded already."""


_THRIFT_TYPES = {int: 5, _Long: 6, str: 8, list: 9, dict: 12, _Struct: 12}


def _thrift(value: Any) -> bytes:
    """The compact protocol, for numbers that are not negative. A dict is a struct."""
    if isinstance(value, int):
        return _varint(2 * value)
    if isinstance(value, dict):
        return _fields(value) + b"\0"
    if isinstance(value, str):
        return _varint(len(text := value.encode())) + text
    if isinstance(value, list):
        head = bytes([min(len(value), 15) << 4 | _THRIFT_TYPES[type(value[0])]])
        return head + _varint(len(value)) * (len(value) >= 15) + b"".join(map(_thrift, value))
    return value


def _fields(fields: Mapping[int, Any], last: int = 0) -> bytes:
    out = bytearray()
    for number, value in fields.items():
        out.append((number - last) << 4 | _THRIFT_TYPES[type(value)])
        out += _thrift(value)
        last = number
    return bytes(out)


def _varint(number: int) -> bytes:
    out = bytearray()
    while number >= 128:
        out.append(number & 127 | 128)
        number >>= 7
    out.append(number)
    return bytes(out)
