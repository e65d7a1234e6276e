"""Carrying out the `lazy import` statements of Python 3.15, before a function is hashed or sent.

Until its first use, such a name holds a placeholder that cannot be pickled. A function must also
have the same hash before and after that use.
"""

import sys
import types
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any

_PLACEHOLDER = getattr(types, "LazyImportType", None)


def is_pending(value: object) -> bool:
    """Say whether a value is the placeholder of a lazy import."""
    return type(value) is _PLACEHOLDER


def resolved(value: Any) -> Any:
    """Return what a placeholder imports. Any other value, or one that fails, stays as it is."""
    if is_pending(value):
        with suppress(Exception):  # the scheme may never use it
            return value.resolve()
    return value


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def resolve_globals(function: FunctionType, used: list[str]) -> None:
    """Import the globals in `used` as their first use would, with the submodules that it names."""
    namespace = function.__globals__
    for name in namespace.keys() & used if _PLACEHOLDER else ():
        namespace[name] = value = resolved(namespace[name])
        for pending in list(getattr(sys, "lazy_modules", ())) if type(value) is ModuleType else ():
            inner = pending.removeprefix(f"{value.__name__}.")
            if inner != pending and set(inner.split(".")) <= set(_names(function.__code__)):
                with suppress(Exception):
                    import_module(pending)
