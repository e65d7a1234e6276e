"""A hash of what a function does, which is the same in every new process.

It covers the function's code and defaults, and what it names outside itself: plain data, arrays,
and the functions and classes of its own notebook or module. Other objects count by their type, and
imported code by its name. Comments, line numbers and file names do not count.
"""

import dis
import functools
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

_PLAIN = (Number, str, bytes, range, slice, Enum, PurePath, type(None), type(...))
_COMPILED = ("ufunc", "builtin_function_or_method")


def _globals_named(code: CodeType) -> Iterator[str]:
    yield from (
        s.argval for s in dis.get_instructions(code) if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_named(constant)


def _outside(function: FunctionType) -> dict[str, Any]:
    names, space = _globals_named(function.__code__), function.__globals__
    found = {name: space[name] for name in names if name in space}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return found


class _Walk:
    def __init__(self, function: Any) -> None:
        self.module, self.codes = function.__module__, list[CodeType]()
        self.digest = self.describe(function, ())

    def describe(self, value: Any, around: tuple[int, ...]) -> str:
        if isinstance(value, _PLAIN):
            return repr(value)
        if id(value) in around:
            return "itself"
        if isinstance(value, CodeType):
            self.codes.append(value)
        described = [self.describe(part, (*around, id(value))) for part in self.parts(value)]
        ordered = sorted(described) if isinstance(value, set | frozenset) else described
        return hashlib.sha256(repr(ordered).encode()).hexdigest()

    def parts(self, value: Any) -> Iterable[Any]:
        """Return what counts of a value."""
        if isinstance(value, list | tuple | set | frozenset):
            return value
        if isinstance(value, Mapping):
            return value.items()
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if isinstance(value, functools.partial):
            return value.func, value.args, value.keywords
        if isinstance(value, FunctionType) and value.__module__ == self.module:
            return value.__code__, value.__defaults__, value.__kwdefaults__, _outside(value)
        if isinstance(value, type) and value.__module__ == self.module:
            own = {k: v for k, v in vars(value).items() if callable(v) or not k.startswith("_")}
            return value.__bases__, own
        if isinstance(value, type | FunctionType | ModuleType) or type(value).__name__ in _COMPILED:
            return getattr(value, "__module__", ""), value.__name__
        if wrapped := getattr(value, "__wrapped__", None) or getattr(value, "fget", None):
            return [wrapped]  # a property, or what numba.njit and functools.cache make
        if hasattr(value, "dtype") and hasattr(value, "tobytes"):
            return value.shape, value.tolist() if value.dtype.hasobject else value.tobytes()
        if isinstance(value, SimpleNamespace) or type(value).__module__ == self.module:
            return type(value), getattr(value, "__dict__", None)
        return [type(value)]


def fingerprint(function: Any) -> str:
    return _Walk(function).digest


def code_of(function: Any) -> list[CodeType]:
    """Return the code that the fingerprint covers."""
    return _Walk(function).codes
