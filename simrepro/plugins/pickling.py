"""Sending a user's function to the workers, as it is in this process."""

import functools
import io
import marshal
import sys
import threading
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from simrepro.plugins.modules import is_own

DEEPEST, STACK_BYTES = 200_000, 2**28  # for objects that are linked in a long chain

_CACHED = type(functools.cache(print))
_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}
_OF_THE_IMPORT = ("__builtins__", "__spec__", "__loader__", "__cached__", "__warningregistry__")
_REGISTRY = threading.Lock()


class _ResultOf:
    """Arrives as the result of a call."""

    def __init__(self, *reduced: Any) -> None:
        self.reduced = reduced

    def __reduce__(self) -> tuple[Any, ...]:
        return self.reduced


def _same(module: ModuleType) -> ModuleType:
    return module


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _place_of(value: object) -> tuple[ModuleType, str] | None:
    """Find a library's sentinel, an empty object that it tells by identity. No copy would do."""
    if type(value) is object:
        homes = list(sys.modules)
    elif type(value).__new__ is object.__new__ and getattr(value, "__dict__", None) == {}:
        homes = [type(value).__module__]
    else:
        return None
    modules = (m for name in homes if type(m := sys.modules.get(name)) is ModuleType)
    places = ((m, k) for m in modules for k, v in list(vars(m).items()) if v is value)
    return next((place for place in places if not is_own(place[0])), None)


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle's, for which the modules that are `whole` count as `__main__` does."""

    def __init__(self, whole: Callable[[ModuleType], bool] = is_own) -> None:
        self.file, self.whole, self.shells = io.BytesIO(), whole, dict[ModuleType, _ResultOf]()
        super().__init__(self.file)

    def _shell(self, module: ModuleType) -> _ResultOf:
        """An empty module, which its functions share as their globals."""
        names = {k: v for k, v in vars(module).items() if k in ("__package__", "__file__")}
        return self.shells.setdefault(module, _ResultOf(ModuleType, (module.__name__,), names))

    def _by_value(self, value: Any, module: ModuleType) -> Any:
        with _REGISTRY:
            if module.__name__ in cloudpickle.list_registry_pickle_by_value():
                return super().reducer_override(value)
            cloudpickle.register_pickle_by_value(module)
            try:
                return super().reducer_override(value)
            finally:
                cloudpickle.unregister_pickle_by_value(module)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)  # with its file, for tracebacks
        if place := _place_of(value):
            return getattr, place
        if type(value) in _LOCKS:
            return _LOCKS[type(value)], ()
        if isinstance(value, ModuleType) and self.whole(value):
            state = {k: v for k, v in vars(value).items() if k not in _OF_THE_IMPORT}
            paths = {"__path__": list(state["__path__"])} if "__path__" in state else {}
            return _same, (self._shell(value),), state | paths
        if not isinstance(value, type | FunctionType | _CACHED):
            return NotImplemented
        home = sys.modules.get(getattr(value, "__module__", ""))
        is_sent = home is None or self.whole(home)
        if isinstance(value, _CACHED) and is_sent:
            return _cached, (value.__wrapped__, value.cache_parameters())
        reduced = (
            self._by_value(value, home) if home and is_sent else super().reducer_override(value)
        )
        if reduced is NotImplemented or len(reduced) == 2:
            return reduced
        make, arguments, state, *rest = reduced
        if isinstance(value, type):  # without the id by which unpickling would edit this class
            return make, (*arguments[:-2], None, arguments[-1]), state, *rest
        return make, self._placed(value, arguments, state[1]), state, *rest

    def _placed(self, function: Any, arguments: tuple[Any, ...], slots: dict[str, Any]) -> Any:
        """A decorator's inner function bears the user's name, but has its library's globals."""
        module = sys.modules.get(function.__globals__.get("__name__"))
        if not module or vars(module) is not function.__globals__ or module.__name__ == "__main__":
            return arguments
        if not self.whole(module):
            slots["__globals__"] = {}
        space = _ResultOf(vars, (self._shell(module) if self.whole(module) else module,))
        return arguments[0], space, *arguments[2:]


def _dumps(function: Any, whole: Callable[[ModuleType], bool]) -> bytes:
    def dump() -> bytes:
        (pickler := Pickler(whole)).dump(function)
        return pickler.file.getvalue()

    try:
        return dump()
    except Exception as error:
        if not isinstance(error.__cause__ or error, RecursionError):
            raise
    depth, size = sys.getrecursionlimit(), threading.stack_size(STACK_BYTES)
    sys.setrecursionlimit(DEEPEST)
    try:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(dump).result()
    finally:
        sys.setrecursionlimit(depth)
        threading.stack_size(size)


def dumps(function: Any, helpers: Collection[str]) -> list[bytes]:
    """Return it with the user's modules `helpers` by name, and if they can travel, with copies."""
    contents = [_dumps(function, lambda module: is_own(module) and module.__name__ not in helpers)]
    if helpers:
        with suppress(Exception):
            contents.append(_dumps(function, is_own))
    return contents
