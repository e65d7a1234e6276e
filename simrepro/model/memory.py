"""A cache of limited size for the matrices that all trials with one geometry share."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, cast

import numpy as np
from cachetools import LRUCache, cached

CACHE_BYTES = 200_000_000
_ENTRY_BYTES = 10_000  # added to each entry's size, so that the number of entries is limited too

Function = TypeVar("Function", bound=Callable[..., Any])


def _array_bytes(value: Any) -> int:
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    if isinstance(value, list | tuple):
        return sum(map(_array_bytes, value))
    return value.nbytes if isinstance(value, np.ndarray) else 0


def _entry_bytes(value: Any) -> int:
    return _ENTRY_BYTES + _array_bytes(value)


CACHE: LRUCache[Any, Any] = LRUCache(CACHE_BYTES, getsizeof=_entry_bytes)
_LOCK = threading.Lock()


def cached_by_geometry(function: Function) -> Function:
    """Return `function` with its results cached by the `repr` of its arguments."""

    def key(*arguments: Any) -> Hashable:
        return function, repr(arguments)  # a stack itself would keep its matrices alive

    return cast(Function, cached(CACHE, key, _LOCK)(function))
