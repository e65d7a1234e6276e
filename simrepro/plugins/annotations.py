"""Pickling annotations, which Python evaluates only on demand since 3.14.

They may name what only a type checker imports, and the function that evaluates them holds the whole
class or scope around it. So they travel as text, as under `from __future__ import annotations`.
"""

import sys
from functools import partial
from types import FunctionType
from typing import Any


def _given(annotations: dict[str, str], _format: int) -> dict[str, str]:
    return annotations


def _copy_of(function: FunctionType) -> FunctionType:
    """Return the same function without annotations."""
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    for name in ("name", "qualname", "module", "doc", "defaults", "kwdefaults", "dict"):
        setattr(copy, f"__{name}__", getattr(function, f"__{name}__"))
    return copy


if sys.version_info >= (3, 14):
    from annotationlib import Format, ForwardRef, call_annotate_function, get_annotations

    def reduced(value: Any) -> Any:
        """Return what pickle builds a part of an annotation from, or None for any other value."""
        if isinstance(value, ForwardRef):
            return ForwardRef, (value.__forward_arg__,)
        if isinstance(value, FunctionType) and value.__name__ == "__annotate__":
            return partial, (_given, call_annotate_function(value, Format.STRING))
        return None

    def readable(function: FunctionType) -> FunctionType:
        """Return the function, or a copy if it has annotations that cannot be evaluated."""
        try:
            get_annotations(function)
        except Exception:
            copy = _copy_of(function)
            copy.__annotations__ = get_annotations(function, format=Format.STRING)
            return copy
        return function

else:

    def reduced(value: Any) -> Any:
        return None

    def readable(function: FunctionType) -> FunctionType:
        return function
