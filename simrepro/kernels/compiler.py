"""Compiling each kernel once, and calling it from Python and from other kernels.

Left to itself, numba copies a callee into every caller and optimises it there again. Here a kernel
calls another through a slot that holds its address. So each is compiled alone, in any order and by
any process, and is cached as machine code that loads without starting numba's compiler.
"""

import ctypes
import dis
import functools
import inspect
import pickle
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from simrepro.errors import InputError
from simrepro.kernels import cache
from simrepro.kernels.structs import numba_type
from simrepro.locks import Held, locked
from simrepro.terminal.streams import optional

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

# Kernels allocate nothing, so they need no reference counts (_nrt). There is no fastmath: the
# order of operations is the one written, and NaN stays detectable.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_C_TYPES: dict[type, Any] = {bool: ctypes.c_bool, int: ctypes.c_int64, float: ctypes.c_double}
_RAISED = 1  # numba's status for an exception; any higher one is passed on to the caller too
# What a slot holds until its kernel is loaded: a function that returns an error's status.
_NOT_LOADED = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: _RAISED + 1)
_LOADING = threading.Lock()
_this_thread = threading.local()

QUIET_SECONDS = 10.0  # of waiting for another process's compile, before saying so
PATIENCE_SECONDS = 30.0  # and before compiling here too


def seconds_preparing() -> float:
    """Return how long this thread has spent on loading and compiling kernels."""
    return getattr(_this_thread, "seconds", 0.0)


def _say(message: str) -> None:
    print(message, file=optional(sys.stderr), flush=True)


class _Raised(ctypes.Structure):
    """The start of numba's record of an exception: its class and arguments, pickled."""

    _fields_ = (("pickled", ctypes.c_void_p), ("length", ctypes.c_int32))

    def exception(self) -> Exception:
        kind, arguments, _ = pickle.loads(ctypes.string_at(self.pickled, self.length))
        return kind(*arguments)


_RaisedPointer = ctypes.POINTER(_Raised)


class Kernel:
    """A function that is compiled for the types in its annotations."""

    def __init__(
        self, function: Callable[..., Any], title: str = "", is_on_request: bool = False
    ) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.title = title
        self.is_on_request = is_on_request  # so it is not loaded with its callers
        module = function.__module__.rpartition(".")[2]
        self.name = f"{module}.{function.__name__}"
        *self.parameters, self.result = inspect.get_annotations(function).values()
        self.signature = numba_type(self.result)(*map(numba_type, self.parameters))
        self.library: Any = None  # the machine code, once it is loaded
        self.slot = ctypes.cast(_NOT_LOADED, ctypes.c_void_p)
        self.slot_symbol = f"simrepro.{self.name}"
        llvmlite.binding.add_symbol(self.slot_symbol, ctypes.addressof(self.slot))
        # Teach numba this object's type, and what code a call of it becomes.
        template = type(self.name, (ConcreteTemplate,), {"key": self, "cases": [self.signature]})
        infer_global(self, numba.types.Function(template))
        lower_builtin(self, *self.signature.args)(self._emit_call)

    def _emit_call(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit, into another kernel, a call of the address that this one's slot holds."""
        convention = context.call_conv
        pointer = convention.get_function_type(signature.return_type, signature.args).as_pointer()
        slot = builder.module.globals.get(self.slot_symbol)
        if slot is None:
            slot = ir.GlobalVariable(builder.module, pointer, self.slot_symbol)
        status, result = convention.call_function(
            builder, builder.load(slot), signature.return_type, signature.args, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    def __call__(self, *arguments: Any) -> Any:
        """Run it, without the GIL. Python passes structs and numbers, and no bare arrays."""
        return self.bind(*arguments)()

    def bind(self, *arguments: Any) -> Callable[[], Any]:
        """Return a call with the arguments converted once. The structs must outlive that call."""
        result = ctypes.c_int64() if self.result is int else ctypes.c_double()
        converted = (
            _C_TYPES[kind](value) if kind in _C_TYPES else value._as_parameter_
            for kind, value in zip(self.parameters, arguments, strict=True)
        )
        raised = _RaisedPointer()
        outputs = ctypes.byref(result), ctypes.byref(raised)
        native = functools.partial(self._native, *outputs, *converted)

        def call() -> Any:
            status = native()
            if status < _RAISED:
                return result.value
            if status == _RAISED:
                raise raised.contents.exception()
            raise ArithmeticError(f"{self.name} calls a kernel by an alias, or before its request")

        return call

    @functools.cached_property
    def _native(self) -> Any:
        """The machine code as a function for ctypes. The first use loads or compiles it."""
        started = time.perf_counter()
        with _LOADING:
            _provide(self)
        _this_thread.seconds = seconds_preparing() + time.perf_counter() - started
        return ctypes.CFUNCTYPE(ctypes.c_int)(self.slot.value or 0)

    def load(self) -> bool:
        """Say whether the kernel is ready, after a look in the cache."""
        if self.library is not None:
            return True
        stored = cache.read(self.name)
        if not stored:
            return False
        symbol, code = stored
        with global_compiler_lock:
            library = cpu_target.target_context.codegen().unserialize_library(code)
            self._adopt(library, symbol)
        return True

    def compile(self) -> None:
        if self.title:
            _say(f"Compiling {self.title} for this CPU. Later runs reuse it.")
        dispatcher = numba.njit(self.signature, **_OPTIONS)(self.function)
        (compiled,) = dispatcher.overloads.values()
        symbol = compiled.fndesc.llvm_func_name
        with global_compiler_lock:
            cache.write(self.name, (symbol, compiled.library.serialize_using_object_code()))
            self._adopt(compiled.library, symbol)

    def _adopt(self, library: Any, symbol: str) -> None:
        address = library.get_pointer_to_function(symbol)
        self.library = library
        self.slot.value = address


@functools.cache
def _reached(function: Any) -> list[Kernel]:
    """Return the kernels that a function calls, directly or not, by a name or as module.name."""
    names = function.__globals__ | inspect.getclosurevars(function).nonlocals
    found: list[Kernel] = []
    callee = None
    for step in dis.get_instructions(function):
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            callee = names.get(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and inspect.ismodule(callee):
            callee = getattr(callee, step.argval, None)
        else:
            continue
        if isinstance(callee, Kernel):
            found += [] if callee.is_on_request else [callee, *_reached(callee.function)]
        elif helper := getattr(callee, "py_func", None):  # one that is `inlined`
            found += _reached(helper)
    return list(dict.fromkeys(found))


def _provide(root: Kernel) -> None:
    """Load or compile all that `root` needs. Processes share the work, a kernel at a time."""
    missing = [kernel for kernel in (root, *_reached(root.function)) if not kernel.load()]
    if not missing:
        return
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, but the kernels only run compiled. Unset it.")
    cache.prune()
    last_progress = time.monotonic()
    has_said = False
    while missing:
        kernel = missing.pop(0)
        waited = time.monotonic() - last_progress
        try:
            with locked(cache.folder() / f"{kernel.name}.lock"):
                if not kernel.load():
                    kernel.compile()
                    last_progress = time.monotonic()
        except Held as held:
            if waited > PATIENCE_SECONDS:  # the lock only saves work: writes are atomic
                kernel.compile()
            elif not kernel.load():
                if waited > QUIET_SECONDS and not has_said:
                    _say(
                        f"Waiting up to {PATIENCE_SECONDS:g} s for a compile by another process: "
                        f"{held}."
                    )
                    has_said = True
                missing.append(kernel)
                time.sleep(0.01)


def kernel(function: Function) -> Function:
    """Compile a function once, for other kernels to call."""
    return cast(Function, Kernel(function))


def entry(title: str) -> Callable[[Function], Function]:
    """Like `kernel`, for one that Python calls. `title` names it while it is compiled."""

    def decorate(function: Function) -> Function:
        return cast(Function, Kernel(function, title))

    return decorate


def on_request(title: str) -> Callable[[Function], Function]:
    """Like `entry`, for a kernel that most runs never call, and should not wait for."""

    def decorate(function: Function) -> Function:
        return cast(Function, Kernel(function, title, is_on_request=True))

    return decorate


def request(function: Callable[..., Any]) -> None:
    """Load or compile an `on_request` kernel, before another one calls it."""
    _ = cast(Kernel, function)._native


def bound(function: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
    """Return a call of an entry with these arguments, which is cheap to repeat."""
    return cast(Kernel, function).bind(*arguments)


def inlined(function: Function) -> Function:
    """Compile into each caller a function so short that a call would cost more than it does."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
