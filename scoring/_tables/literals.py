"""Nested data: JSON, and the assignments of a Python data set, which are parsed and never run."""

import ast
import itertools
import json
import math
import re
import warnings
from typing import Any

import numpy as np

from .._base.errors import Error
from .grid import MEGABYTE, check_bytes

_NESTING = 32
_PYTHON_BYTES = 16 * MEGABYTE
_JOINED_BYTES = 128 * MEGABYTE
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_VISIBLE = re.compile(r"\S")
_ALLOWED = "a data set may hold only literals, names and + between strings"


def json_value(origin: str, text: str) -> Any:
    """Several values, one after the other, come as a list."""
    characters = np.frombuffer(_JSON_STRING.sub("", text).encode(), dtype=np.uint8) | 0x20  # [ ] become { }
    brackets = characters[(characters == ord("{")) | (characters == ord("}"))]
    if np.cumsum(ord("|") - brackets.astype(np.int8), dtype=np.int32).max(initial=0) > _NESTING:
        raise _too_deep(origin)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(entries := dict(pairs)) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            twice = next(key for key, following in itertools.pairwise(keys) if key == following)
            raise Error(f"{origin}: the key {twice!r} stands twice in one object; rename or delete one")
        return entries

    try:
        decoder, values, end = json.JSONDecoder(object_pairs_hook=without_repeats), [], 0
        while start := _VISIBLE.search(text, end):
            value, end = decoder.raw_decode(text, start.start())
            values.append(value)
        return values if len(values) > 1 else values[0]
    except Error:
        raise
    except ValueError as error:
        raise Error(
            f"{origin}: not valid JSON ({error}); check that it was written to its end, or correct it there"
        ) from None


def python_literals(origin: str, text: str) -> dict[str, Any]:
    check_bytes(origin, len(text), _PYTHON_BYTES, "the Python data set")
    try:
        with warnings.catch_warnings(action="ignore"):  # about backslashes in Windows paths
            module = ast.parse(text)
    except (RecursionError, MemoryError):
        raise _too_deep(origin) from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise _too_deep(origin) from None
        cause = str(error).replace("<unknown>, ", "")
        raise Error(f"{origin}: not valid Python: {cause}; correct it there") from None
    return _Evaluator(origin).assignments(module)


class _Evaluator:
    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._names: dict[str, Any] = {"nan": math.nan}
        self._joined = 0

    def assignments(self, module: ast.Module) -> dict[str, Any]:
        if any(isinstance(node, ast.Call) for node in ast.walk(module)):
            raise self._refusal(module)
        for statement in module.body:
            match statement:
                case ast.Assign(targets, value) if all(isinstance(target, ast.Name) for target in targets):
                    self._names |= dict.fromkeys(map(ast.unparse, targets), self._value(value, 0))
                case ast.AnnAssign(target=ast.Name(name), value=ast.expr() as value):
                    self._names[name] = self._value(value, 0)
                case ast.Import() | ast.ImportFrom() | ast.Expr(ast.Constant()):
                    pass
                case _:
                    raise self._refusal(statement)
        return self._names

    def _value(self, node: ast.expr, depth: int) -> Any:
        if depth > _NESTING:
            raise _too_deep(self._origin)
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name) if name in self._names:
                return self._names[name]
            case ast.Attribute(ast.Name("np" | "numpy" | "math"), "nan" | "NaN"):
                return math.nan
            case ast.List(items) | ast.Tuple(items):
                return [self._value(item, depth + 1) for item in items]
            case ast.Dict():
                return self._dictionary(node, depth + 1)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, ast.Constant(int() | float() as number)):
                return -number if isinstance(sign, ast.USub) else number
            case ast.BinOp(left, ast.Add(), right):
                first, second = self._value(left, depth + 1), self._value(right, depth + 1)
                if isinstance(first, str) and isinstance(second, str):
                    self._joined += len(first) + len(second)
                    check_bytes(self._origin, self._joined, _JOINED_BYTES, "the joined text")
                    return first + second
        raise self._refusal(node)

    def _dictionary(self, node: ast.Dict, depth: int) -> dict[Any, Any]:
        entries: dict[Any, Any] = {}
        for key_node, value in zip(node.keys, node.values, strict=True):
            if key_node is None:
                raise self._refusal(node)
            key, where = self._value(key_node, depth), f"{self._origin}: line {key_node.lineno}"
            if isinstance(key, list) and all(isinstance(part, str | int) for part in key):
                key = tuple(key)  # of a paired comparison: the subject and the other stimulus
            if isinstance(key, list | dict):
                raise self._refusal(key_node)
            if key in entries:
                raise Error(f"{where} repeats the key {key!r}; rename or delete one")
            entries[key] = self._value(value, depth)
        return entries

    def _refusal(self, node: ast.AST) -> Error:
        call = next((inner for inner in ast.walk(node) if isinstance(inner, ast.Call)), None)
        what = "a call" if call else f"the unknown name {node.id}" if isinstance(node, ast.Name) else "code"
        at: Any = call or node
        return Error(
            f"{self._origin}: line {at.lineno}, column {at.col_offset + 1} holds {what}, and nothing in the "
            f"file is run; {_ALLOWED} (None for a missing vote)"
        )


def _too_deep(origin: str) -> Error:
    return Error(f"{origin}: nested deeper than the limit of {_NESTING} levels; check that it is a data set")
