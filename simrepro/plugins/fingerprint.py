"""A hash of all that pickling would send of an object, which is the same in every new process.

It follows pickle's own protocol, so it needs to know no kind of object. It leaves out what cannot
change a result: docstrings, annotations, file names, line numbers, the order of sets, addresses.
"""

import dis
import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from pickle import PickleBuffer
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from simrepro.model.arrays import as_numpy
from simrepro.plugins.lazy_imports import resolved
from simrepro.plugins.pickling import Pickler, is_user_function, variables_of

_SCALARS = (type(None), type(...), bool, int, float, complex, range, slice)
_SHORT = 64  # letters; a longer text is hashed once, however often it stands
_FEW = 4  # items; whether such short tuples are shared is up to the compiler
_CODE_LOCATION = re.compile(r"\S+ at .+\.py:\d+")  # as jax.jit notes it, for its messages
_INCIDENTAL = (  # how the names of such attributes start
    *("__doc__", "__annotat", "__file__", "__path__", "__spec__", "__firstlineno__"),
    *("__slotnames__", "__static_attributes__"),  # Python derives these
    "_cloudpickle_submodules",  # depends on what else was imported
)
# A function that holds a `Path`, or uses `os.path.join`, has one hash on every system.
_AS_ON_LINUX = {"WindowsPath": "PosixPath", "ntpath": "posixpath"} if os.name == "nt" else {}


class Fingerprint(NamedTuple):
    """The hash of an object, and the code that the object reaches."""

    digest: str
    functions: list[FunctionType]  # those whose code it covers
    modules: set[str]  # the homes of its parts, and the modules among them


def _is_incidental(name: object) -> bool:
    return type(name) is str and name.startswith(_INCIDENTAL)


@lru_cache(maxsize=4096)
def _code_digest(code: CodeType) -> str:
    """Hash each instruction with its constant. A docstring is a constant that none loads."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "NOP"]
    parts: list[Any] = [code.co_varnames, code.co_freevars, code.co_exceptiontable]
    for step, following in pairwise([*steps, steps[0]]):
        if following.opname == "STORE_NAME" and _is_incidental(following.argval):
            continue  # in the body of a class
        is_constant = step.opcode in dis.hasconst
        value = code.co_consts[step.arg or 0] if is_constant else (step.argval, step.argrepr)
        parts += [step.opname, value]
    return fingerprint(parts).digest


def _reduced(value: Any, pickler: Pickler) -> list[Any]:
    """Return what pickle would build this object from."""
    reduced = pickler.reducer_override(value)
    if reduced is NotImplemented:
        if isinstance(value, type | FunctionType):
            return [_AS_ON_LINUX.get(name, name) for name in (value.__module__, value.__qualname__)]
        reducer = pickler.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(5)  # 5 copies no array
    if isinstance(value, FunctionType):
        state = reduced[2]  # with the globals that it names
        return [value.__code__, state]
    if isinstance(reduced, str):
        return [getattr(value, "__module__", None), reduced]
    items = [list(part) if isinstance(part, Iterator) else part for part in reduced[3:]]
    return [*reduced[:3], *items]


def _parts(value: Any, pickler: Pickler) -> list[Any]:
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (set, frozenset):
        return sorted(value, key=repr)
    if type(value) is dict:
        return [part for pair in value.items() if not _is_incidental(pair[0]) for part in pair]
    if isinstance(value, CodeType):
        return [_code_digest(value)]
    if type(value) is FunctionType and is_user_function(value):  # cloudpickle's way is slower
        defaults = value.__defaults__, value.__kwdefaults__
        return [value.__code__, value.__qualname__, *defaults, vars(value), variables_of(value)]
    with suppress(Exception):  # a tensor's own pickle holds its address
        if hasattr(type(value), "__dlpack__") and not isinstance(value, np.ndarray):
            return [as_numpy(value)]
    if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
        return [value.py_func]  # and this one a random name
    with suppress(Exception):
        return _reduced(value, pickler)
    return []  # it cannot be pickled, and counts by its type


def _home(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    return str((value if isinstance(value, type | FunctionType) else type(value)).__module__)


def _as_bytes(value: str | bytes | bytearray | PickleBuffer) -> memoryview | bytes:
    if isinstance(value, str):
        return value.encode(errors="surrogatepass")
    return PickleBuffer(value).raw()


def fingerprint(root: Any) -> Fingerprint:
    """Return the fingerprint of an object and of all that it reaches, in linear time."""
    digest = hashlib.sha256()
    pickler = Pickler()
    functions = []
    modules = set()
    seen: dict[int, tuple[int, Any]] = {}  # each with its number. Holding it keeps its id its own
    waiting = [root]
    while waiting:
        value = resolved(waiting.pop())
        kind = type(value)
        if kind is str and _CODE_LOCATION.fullmatch(value):
            continue
        if kind in _SCALARS or (kind in (str, bytes) and len(value) <= _SHORT):
            digest.update(f"{value!r};".encode())
            continue
        if id(value) in seen:
            number, _ = seen[id(value)]
            digest.update(b"@%d;" % number)
            continue
        if not (kind is tuple and len(value) < _FEW):
            seen[id(value)] = len(seen), value
        if kind in (str, bytes, bytearray, PickleBuffer):
            digest.update(hashlib.sha256(_as_bytes(value)).digest())
            continue
        parts = _parts(value, pickler)
        modules.add(_home(value))
        if kind is FunctionType and parts and parts[0] is value.__code__:
            functions.append(value)
        digest.update(f"{_AS_ON_LINUX.get(kind.__name__, kind.__name__)}({len(parts)};".encode())
        waiting += reversed(parts)
    return Fingerprint(digest.hexdigest(), functions, modules)
