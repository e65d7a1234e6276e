"""A hash of all that pickling would send of an object, which is the same in every new process.

It follows pickle's own protocol, so it needs to know no kind of object. It leaves out what is
incidental in pickle's bytes: file names, line numbers, the order of sets, and addresses.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from simrepro.model.arrays import as_numpy
from simrepro.plugins.pickling import Pickler

_SCALARS = (type(None), type(...), bool, int, float, complex, range, slice)
_SHORT = 64  # letters; a longer text is hashed once, however often it stands
_FEW = 4  # items; whether such short tuples are shared is up to the compiler
_PLACE_IN_CODE = re.compile(r"\S+ at .+\.py:\d+")  # as jax.jit notes it, for its messages
_INCIDENTAL = {
    *("__file__", "__path__", "__firstlineno__", "__slotnames__", "__annotations__"),
    "_cloudpickle_submodules",  # depends on what else was imported
}


class Fingerprint(NamedTuple):
    digest: str
    codes: list[tuple[CodeType, str]]  # the code that it covers, each with its package
    modules: set[str]  # the homes of its functions and classes, and the modules among its parts


def _reduced(value: Any, pickler: Pickler) -> list[Any]:
    reduced = pickler.reducer_override(value)
    if reduced is NotImplemented:
        if isinstance(value, type | FunctionType):
            return [value.__module__, value.__qualname__]
        own = pickler.dispatch_table.get(type(value))
        reduced = own(value) if own else value.__reduce_ex__(4)
    if isinstance(value, FunctionType):  # its code and its state, which has the globals it names
        return [value.__code__, reduced[2]]
    if isinstance(reduced, str):
        return [getattr(value, "__module__", None), reduced]
    return [
        list(part) if i > 2 and isinstance(part, Iterator) else part
        for i, part in enumerate(reduced)
    ]


def _parts(value: Any, pickler: Pickler) -> list[Any]:
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (set, frozenset):
        return sorted(value, key=repr)
    if type(value) is dict:
        pairs = (
            pair for pair in value.items() if not (type(pair[0]) is str and pair[0] in _INCIDENTAL)
        )
        return [part for pair in pairs for part in pair]
    if isinstance(value, CodeType):
        names = (*value.co_names, *value.co_varnames, *value.co_freevars)
        return [value.co_code, value.co_exceptiontable, *names, *value.co_consts]
    with suppress(Exception):  # a tensor's own pickle holds its address
        if hasattr(type(value), "__dlpack__") and not isinstance(value, np.ndarray):
            return [as_numpy(value)]
    if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
        return [value.py_func]  # and this one a random name
    with suppress(Exception):
        return _reduced(value, pickler)
    return []  # it cannot be pickled, and counts by its type


def fingerprint(root: Any) -> Fingerprint:
    """Each object is visited once, so the time is linear in the size."""
    digest, pickler, codes = hashlib.sha256(), Pickler(), []
    modules = set()
    seen: dict[int, tuple[int, Any]] = {}  # holding each object keeps its id its own
    waiting, package = [root], ""
    while waiting:
        value = waiting.pop()
        kind = type(value)
        if kind is str and _PLACE_IN_CODE.fullmatch(value):
            continue
        if kind in _SCALARS or (kind in (str, bytes) and len(value) <= _SHORT):
            digest.update(f"{value!r};".encode())
        elif id(value) in seen:
            digest.update(b"@%d;" % seen[id(value)][0])
        else:
            if not (kind is tuple and len(value) < _FEW):
                seen[id(value)] = len(seen), value
            if isinstance(value, type | FunctionType | ModuleType):
                modules.add(value.__name__ if isinstance(value, ModuleType) else value.__module__)
            if kind in (str, bytes, bytearray):
                content = value.encode(errors="surrogatepass") if kind is str else value
                digest.update(hashlib.sha256(content).digest())
                continue
            if kind is FunctionType:
                package = value.__globals__.get("__package__") or ""
            elif kind is CodeType:
                codes.append((value, package))
            parts = _parts(value, pickler)
            digest.update(f"{kind.__name__}({len(parts)};".encode())
            waiting += reversed(parts)
    return Fingerprint(digest.hexdigest(), codes, modules)
