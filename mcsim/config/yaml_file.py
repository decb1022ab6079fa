"""A YAML file as dicts, lists and text, with the line of everything in it.

Scalars stay text, and the reader of each key decides what they mean. So `010`, `no` and `1e6`
are never misread, and no tag can construct an object.
"""

import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from mcsim.errors import InputError, OptionError, brief
from mcsim.readers.text import decode, looks_garbled, read_bytes

MAX_BYTES = 256 * 1024
MAX_VALUES = 200_000
MAX_DEPTH = 12

_Path = tuple[str | int, ...]


class YamlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[_Path, int] = {}
        self._values = 0
        fix = "keep long lists in a CSV file, as in trials: {file: counts.csv, column: total}"
        self._content = read_bytes(path, MAX_BYTES, fix)
        text = decode(self._content, str(path))
        root = self._compose(text.replace("\u00a0", " "))  # as pasted from a web page
        if not isinstance(root, MappingNode):
            raise self._error(1, "this is not an experiment; start from `mcsim init table1`")
        self.data: dict[str, Any] = self._convert(root, ())

    def _error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")

    def locate(self, error: OptionError) -> InputError:
        """The error at the line of its key, or of the nearest thing around it."""
        path = error.path
        while path and path not in self._lines:
            path = path[:-1]
        return (
            self._error(self._lines[path], str(error))
            if path
            else InputError(f"{self.path}: {error}")
        )

    def _compose(self, text: str) -> Node | None:
        try:
            return YAML(typ="safe", pure=True).compose(text)
        except RecursionError:
            raise self._error(1, f"values are nested over {MAX_DEPTH} deep; flatten them") from None
        except (YAMLError, AssertionError) as error:
            problem = getattr(error, "problem", None) or str(error).splitlines()[0]
            marks = [getattr(error, name, None) for name in ("context_mark", "problem_mark")]
            if "flow" not in str(getattr(error, "context", "")) and "':'" not in problem:
                marks.reverse()
            position = getattr(error, "position", 0)
            line = next((m.line for m in marks if m), text.count("\n", 0, position)) + 1
            for number, content in enumerate(text.splitlines()[: line + 1], 1):
                if re.match(r" *\t\s*\S", content) or (number == line and "\t" in content):
                    raise self._error(number, "YAML forbids tabs here; use spaces") from None
            fix = "check the indentation, brackets and quotes, and that each key has ': ' after it"
            raise self._error(line, f"not valid YAML ({problem}); {fix}") from None

    def _convert(self, node: Node, path: _Path) -> Any:
        line = node.start_mark.line + 1
        self._values += 1
        if self._values > MAX_VALUES or len(path) > MAX_DEPTH:
            limits = f"{MAX_VALUES:,} values, nested {MAX_DEPTH} deep"
            raise self._error(line, f"with its aliases expanded the file passes {limits}; trim it")
        if not str(node.tag).startswith("tag:yaml.org,2002:") or "python" in str(node.tag):
            raise self._error(line, f"the tag {node.tag} means nothing here; remove it")
        if isinstance(node, ScalarNode):
            if looks_garbled(node.value, self._content):
                problem = f"the file is not UTF-8, and {brief(node.value)} looks garbled"
                raise self._error(line, f"{problem}; save it as UTF-8")
            return None if str(node.tag).endswith(":null") else node.value
        if isinstance(node, MappingNode):
            return self._convert_mapping(node, path)
        for index, item in enumerate(node.value):
            self._lines[(*path, index)] = item.start_mark.line + 1
        return [self._convert(item, (*path, index)) for index, item in enumerate(node.value)]

    def _convert_mapping(self, node: MappingNode, path: _Path) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key, str):
                raise self._error(line, "a key must be a plain word; remove the brackets")
            if key in own:
                first = self._lines[(*path, key)]
                raise self._error(line, f"{key!r} is already given on line {first}; keep one")
            self._lines[(*path, key)] = line
            value = self._convert(value_node, (*path, key))
            if key != "<<":
                own[key] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise self._error(line, "<< merges mappings; point it at one")
                merged = source | merged
        return merged | own
