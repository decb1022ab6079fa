"""A function's source, in a form that no comment, layout or version of Python alters."""

import __future__

import ast
import contextlib
import functools
import inspect
import linecache
import warnings
from collections.abc import Iterator
from types import CodeType
from typing import Any

FunctionNode = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda

_WITHOUT_EFFECT = {"ctx", "kind", "type_comment", "type_params", "annotation", "returns"}

# Code objects are equal when their instructions, constants, names and positions are.
_known: dict[CodeType, FunctionNode] = {}


def find_syntax(code: CodeType) -> FunctionNode | None:
    """The source that compiles to exactly this code, so never that of a file edited since."""
    if code not in _known:
        with contextlib.suppress(OSError, SyntaxError, ValueError):
            linecache.checkcache(code.co_filename)
            source = "".join(linecache.getlines(code.co_filename) or inspect.findsource(code)[0])
            inherited = code.co_flags & __future__.annotations.compiler_flag
            remember_source(source, inherited)
            if code not in _known:
                remember_source(source, inherited, by_statement=True)
    return _known.get(code)


@functools.lru_cache(maxsize=64)
def remember_source(source: str | bytes, flags: int = 0, *, by_statement: bool = False) -> None:
    """A notebook compiles a cell statement by statement, which can give other instructions."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tree = ast.parse(source)
        units = [ast.Module([each], []) for each in tree.body] if by_statement else [tree]
        flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        compiled = [compile(unit, "", "exec", flags, dont_inherit=True) for unit in units]
    starting: dict[tuple[str, int], list[FunctionNode]] = {}
    for node in ast.walk(tree):
        if isinstance(node, FunctionNode):
            line = min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])
            starting.setdefault((getattr(node, "name", "<lambda>"), line), []).append(node)
    for code in (each for unit in compiled for each in with_nested(unit)):
        nodes = starting.get((code.co_name, code.co_firstlineno), [])
        if len(nodes) > 1:
            nodes = [each for each in nodes if _is_body_of(code, each)]
        if len(nodes) == 1:
            _known[code] = nodes[0]


def with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from with_nested(each)


def _is_body_of(code: CodeType, node: FunctionNode) -> bool:
    """Tells apart the lambdas of one line."""
    body: Any = node.body
    return isinstance(node, ast.Lambda) and (
        (body.lineno, body.end_lineno, body.col_offset, body.end_col_offset) in code.co_positions()
    )


def outline(node: FunctionNode) -> list[Any]:
    """Its arguments and body. Defaults and decorators count by the values they gave."""
    arguments = {name: each for name, each in ast.iter_fields(node.args) if "defaults" not in name}
    return [_plain(ast.arguments(**arguments)), _plain(node.body)]


def _fields(node: ast.AST) -> Iterator[tuple[str, Any]]:
    """Empty ones are left out, since each version of Python adds some."""
    for name, value in sorted(ast.iter_fields(node)):
        if name not in _WITHOUT_EFFECT and value is not None and value != []:
            yield name, value


def _plain(node: Any) -> Any:
    if isinstance(node, ast.JoinedStr):  # some versions put empty text between its parts
        return ["f", _plain([each for each in node.values if getattr(each, "value", 0) != ""])]
    if isinstance(node, ast.AST):
        return [type(node).__name__, [[name, _plain(value)] for name, value in _fields(node)]]
    if isinstance(node, list):
        return [_plain(each) for each in node if not _is_docstring(each)]
    return node


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def dotted_names(node: Any) -> Iterator[tuple[str, ...]]:
    """Each name in the code, with the attributes that are taken of it."""
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes, node = [node.attr, *attributes], node.value
    if isinstance(node, ast.Name):
        yield node.id, *attributes
    elif isinstance(node, ast.AST | list):
        for child in node if isinstance(node, list) else [value for _, value in _fields(node)]:
            yield from dotted_names(child)
