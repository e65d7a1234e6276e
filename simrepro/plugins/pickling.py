"""Sending a user's function to the workers, as it is in this process."""

import dis
import functools
import io
import marshal
import pickle
import sys
import threading
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.util import spec_from_file_location
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from simrepro.plugins import annotations, lazy_imports
from simrepro.plugins.libraries import is_user_module, library_attribute

_CACHED = type(functools.cache(print))
_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}
_OF_THE_IMPORT = ("__builtins__", "__spec__", "__loader__", "__cached__", "__warningregistry__")
_DEEPEST = 200_000  # frames
_STACK_BYTES = 255 * 2**20  # room for that many. Windows refuses 256 MiB


class _ResultOf:
    """An object that unpickles as the result of a call. It takes what `__reduce__` returns."""

    def __init__(self, *reduced: Any) -> None:
        self.reduced = reduced

    def __reduce__(self) -> tuple[Any, ...]:
        return self.reduced


def _same(value: Any) -> Any:
    return value


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A cloudpickle pickler that copies user-defined modules, as it copies `__main__`.

    The modules named in `imported` are left to an import all the same.
    """

    def __init__(self, imported: Collection[str] = ()) -> None:
        self.file = io.BytesIO()
        self.imported = imported
        self.empty_modules: dict[ModuleType, _ResultOf] = {}
        super().__init__(self.file)

    def _is_copied(self, module: ModuleType) -> bool:
        return is_user_module(module) and module.__name__ not in self.imported

    def _empty(self, module: ModuleType) -> _ResultOf:
        """Return the module without its content. Its functions share that as their globals."""
        names = {key: vars(module).get(key) for key in ("__package__", "__file__")}
        if names["__file__"]:  # for importlib.resources
            location = module.__name__, names["__file__"]
            names["__spec__"] = _ResultOf(spec_from_file_location, location)
        return self.empty_modules.setdefault(
            module, _ResultOf(ModuleType, (module.__name__,), names)
        )

    def reducer_override(self, value: Any) -> Any:
        if lazy_imports.is_pending(value):
            return _same, (value.resolve(),)
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)  # with its file, for tracebacks
        if isinstance(value, ModuleType):
            return self._reduce_module(value) if self._is_copied(value) else NotImplemented
        if reduced := annotations.reduced(value):
            return reduced
        if isinstance(value, type | FunctionType | _CACHED):
            return self._reduce_definition(value)
        if attribute := library_attribute(value):
            return getattr, attribute
        if type(value) in _LOCKS:
            return _LOCKS[type(value)], ()
        return NotImplemented

    def _reduce_module(self, module: ModuleType) -> Any:
        state = {key: value for key, value in vars(module).items() if key not in _OF_THE_IMPORT}
        if "__path__" in state:
            state["__path__"] = list(state["__path__"])
        return _same, (self._empty(module),), state

    def _reduce_definition(self, value: Any) -> Any:
        home = sys.modules.get(getattr(value, "__module__", ""))
        is_copied = home is None or self._is_copied(home)
        if isinstance(value, _CACHED) and is_copied:  # it arrives empty
            return _cached, (value.__wrapped__, value.cache_parameters())
        if home and is_copied:
            reduced = self._by_value(value, home)
        else:
            reduced = super().reducer_override(value)
        if reduced is NotImplemented or len(reduced) == 2:  # it travels by its name
            return reduced
        make, arguments, state, *rest = reduced
        if isinstance(value, type):
            *definition, _class_id, extra = arguments  # by its id, unpickling would edit this class
            arguments = (*definition, None, extra)
        else:
            arguments = self._with_its_globals(value, arguments, slots=state[1])
        return make, arguments, state, *rest

    def _dynamic_function_reduce(self, function: FunctionType) -> Any:
        return super()._dynamic_function_reduce(annotations.readable(function))

    def _by_value(self, value: Any, module: ModuleType) -> Any:
        if module.__name__ in cloudpickle.list_registry_pickle_by_value():
            return super().reducer_override(value)
        cloudpickle.register_pickle_by_value(module)
        try:
            return super().reducer_override(value)
        finally:
            cloudpickle.unregister_pickle_by_value(module)

    def _with_its_globals(self, function: Any, arguments: Any, slots: dict[str, Any]) -> Any:
        """Return a function's pickle arguments, with the globals of the module that defined it.

        A decorator's inner function bears the user's name, but has its library's globals.
        """
        module = sys.modules.get(function.__globals__.get("__name__"))
        if not module or vars(module) is not function.__globals__ or module.__name__ == "__main__":
            return arguments
        code, _globals, *rest = arguments
        if self._is_copied(module):
            return code, _ResultOf(vars, (self._empty(module),)), *rest
        slots["__globals__"] = {}
        return code, _ResultOf(vars, (module,)), *rest


class _FlatPickler(Pickler):
    """A pickler that sends objects empty and fills them later, so a long chain needs no depth."""

    def __init__(self, imported: Collection[str]) -> None:
        super().__init__(imported)
        self.unfilled: list[_ResultOf] = []

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        home = sys.modules.get(type(value).__module__)
        is_of_user_class = home is None or is_user_module(home)
        if reduced is not NotImplemented or isinstance(value, type) or not is_of_user_class:
            return reduced
        reduced = value.__reduce_ex__(self.proto)
        if isinstance(reduced, str) or len(reduced) != 5:  # it has its own way to be built
            return reduced
        make, arguments, state, *items = reduced
        self.unfilled.append(_ResultOf(_same, (value,), state))
        return make, arguments, None, *items

    def dump(self, value: Any) -> None:
        super().dump(value)
        while self.unfilled:
            super().dump(self.unfilled.pop())


def _with_a_deep_stack(call: Callable[[], None]) -> None:
    """Make a call with a large stack, which deeply nested lists and dictionaries need."""
    usual_depth = sys.getrecursionlimit()
    usual_bytes = threading.stack_size(_STACK_BYTES)
    sys.setrecursionlimit(_DEEPEST)
    try:
        with ThreadPoolExecutor(1) as thread:
            thread.submit(call).result()
    finally:
        sys.setrecursionlimit(usual_depth)
        threading.stack_size(usual_bytes)


def dumps(value: Any, imported: Collection[str] = ()) -> bytes:
    """Pickle a value with copies of the user-defined modules, except those in `imported`."""
    pickler = Pickler(imported)
    try:
        pickler.dump(value)
    except Exception as error:
        if not isinstance(error.__cause__ or error, RecursionError):
            raise
        pickler = _FlatPickler(imported)
        _with_a_deep_stack(functools.partial(pickler.dump, value))
    return pickler.file.getvalue()


def loads(content: bytes) -> Any:
    file = io.BytesIO(content)
    unpickler = pickle.Unpickler(file)
    value = unpickler.load()
    with suppress(EOFError):
        while True:
            unpickler.load()  # fills an object that `_FlatPickler` sent empty
    return value


@functools.lru_cache(maxsize=4096)
def _global_names(code: CodeType) -> list[str]:
    names = [step.argval for step in dis.get_instructions(code) if step.opname.endswith("_GLOBAL")]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _global_names(constant)
    return names


def variables_of(function: FunctionType) -> dict[str, Any]:
    """Return the globals that a function names, and the variables of the functions around it."""
    code = function.__code__
    namespace = function.__globals__
    lazy_imports.resolve_globals(function, _global_names(code))
    variables = {name: namespace[name] for name in _global_names(code) if name in namespace}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            variables[name] = cell.cell_contents
    return variables


def is_user_function(function: FunctionType) -> bool:
    """Say whether a function is user-defined. A library's wrapper only bears such a name."""
    if function.__globals__.get("__name__") != function.__module__:
        return False
    home = sys.modules.get(function.__module__)
    return home is None or is_user_module(home)


def unpicklable_variable(functions: Iterable[FunctionType], imported: Collection[str]) -> str:
    """Describe the first variable of these functions that cannot be pickled, or return ""."""
    for function in filter(is_user_function, functions):
        for name, value in variables_of(function).items():
            try:
                if not isinstance(value, FunctionType):
                    dumps(value, imported)
            except Exception:
                return f"'{name}', which {function.__name__} uses"
    return ""
