"""Users' own schemes, from files and from functions. They travel inside each job."""

import hashlib
import inspect
import pickle
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import decode_source
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

from simrepro.errors import Failure, Frame, InputError
from simrepro.inputs.fingerprint import code_of, fingerprint
from simrepro.schemes import own
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.declaration import Declaration
from simrepro.values import readers

Function = Callable[..., Any]
Plugin = str | PathLike[str] | Function

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]
_PYTHON = "{}.{}".format(*sys.version_info)
_reading = threading.local()  # `path` is the plugin file that this thread is running


class _RunInsidePlugin(BaseException):
    pass


@cache
def _functions(path: str, source: str) -> dict[str, Function]:
    """Run a file's source, once in a process, and return its schemes by name."""
    module = ModuleType(f"simrepro_plugin_{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    registered: list[Function] = []
    vars(module).update({"__file__": path, own.MARK: registered})
    sys.modules[module.__name__] = module
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)  # as for a script, its neighbours can be imported
    _reading.path = path
    try:
        exec(compile(source, path, "exec"), vars(module))
    except _RunInsidePlugin:
        advice = 'Put that call under if __name__ == "__main__":, or pass the function itself.'
        raise InputError(f"{path} starts a run while it is read as a plugin. {advice}") from None
    except (Exception, SystemExit) as error:
        lines = [s.lineno for s in traceback.extract_tb(error.__traceback__) if s.filename == path]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        cause = f"{path}{f':{line}' if line else ''}: {type(error).__name__}: {error}"
        raise InputError(f"{cause}. Mend the plugin, and run again.") from None
    finally:
        del _reading.path
    found = {_name_of(function, path): function for function in registered}
    if not found:
        raise InputError(
            f'{path} registers no scheme. Put @simrepro.scheme("my-scheme") on a function.'
        )
    if len(found) < len(registered):
        raise InputError(f"{path} registers one name twice. Rename one of the schemes.")
    return found


def _name_of(function: Function, where: str) -> str:
    name = getattr(function, own.MARK, None)
    if name is None and not (name := getattr(function, "__name__", "")).isidentifier():
        raise InputError(f'{where} has no name. Wrap it: simrepro.scheme("my-scheme")(function).')
    try:
        return readers.name(name)
    except ValueError as error:
        raise InputError(f"{where}: a scheme's name {error}") from None


def _in_users_code(error: BaseException) -> Failure:
    """Return an error with only those frames that belong neither to us nor to a library."""
    steps = traceback.extract_tb(error.__traceback__)
    outside = [step for step in steps if not step.filename.startswith(_PACKAGE)]
    own = [step for step in outside if "-packages" not in step.filename] or outside[:1]
    cause = str(error) if isinstance(error, Failure) else f"{type(error).__name__}: {error}"
    return Failure(cause, tuple((step.filename, step.lineno, step.name) for step in own[-20:]))


def _call(function: Function, problem: Any, options: dict[str, Any]) -> Any:
    try:
        return function(problem, **options)
    except (Exception, SystemExit) as error:
        raise _in_users_code(error) from None


@dataclass(frozen=True)
class _InFile:
    path: str
    source: str
    name: str

    def __call__(self, problem: Any, /, **options: Any) -> Any:
        return _call(_functions(self.path, self.source)[self.name], problem, options)


@dataclass(frozen=True)
class _Pickled:
    """Bytes, so that no worker unpickles them unasked: another Python's bytecode can crash it."""

    python: str
    content: bytes
    files: tuple[tuple[str, int, int, str], ...] = ()  # cloudpickle leaves file names behind

    def __call__(self, problem: Any, /, **options: Any) -> Any:
        if self.python != _PYTHON:
            raise Failure(
                f"a worker has Python {_PYTHON}, and a function from Python {self.python} cannot "
                "run there. Use one version, or put the scheme in a file and pass its path"
            )
        try:
            return _call(_unpickled(self.content), problem, options)
        except Failure as error:
            raise Failure(error.cause, tuple(map(self._placed, error.frames))) from None

    def _placed(self, frame: Frame) -> Frame:
        file, line, name = frame
        fitting = (
            f for n, first, last, f in self.files if n == name and first <= (line or 0) <= last
        )
        return next(fitting, file) if file.startswith("<") else file, line, name


_unpickled = lru_cache(maxsize=16)(pickle.loads)


def _pickled(function: Function, name: str) -> _Pickled:
    import cloudpickle

    places = tuple(
        (c.co_name, c.co_firstlineno, max(n or 0 for *_, n in c.co_lines()), c.co_filename)
        for c in code_of(function)
    )
    # A module that is not installed goes along, since workers may not be able to import it.
    module = sys.modules.get(function.__module__)
    registry = cloudpickle.list_registry_pickle_by_value()
    is_loose = module and "-packages" not in str(getattr(module, "__file__", ""))
    by_value = is_loose and function.__module__ not in registry
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        return _Pickled(_PYTHON, cloudpickle.dumps(function), places)
    except Exception as error:
        raise InputError(
            f"The scheme '{name}' cannot be sent to workers ({error}). Create open files, locks "
            "and the like inside the function."
        ) from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


def _declare(name: str, function: Function, solve: Function, source: str) -> Declaration:
    summary = (inspect.getdoc(function) or "").partition("\n")[0]
    return own.declare(name, solve, own.options_of(function, name), source, summary)


def _of_file(path: Path) -> Iterator[Declaration]:
    try:
        source = decode_source(path.read_bytes())
    except OSError as error:
        raise InputError(f"The plugin {path}: {error.strerror}. Give a Python file.") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"The plugin {path} is not UTF-8 text. Save it as UTF-8.") from None
    digest = hashlib.sha256(source.encode()).hexdigest()
    for name, function in _functions(str(path), source).items():
        yield _declare(name, function, _InFile(str(path), source, name), digest)


def _of_function(function: Any) -> Iterator[Declaration]:
    if not callable(function):
        raise InputError(f"plugins holds a {type(function).__name__}. Give functions or paths.")
    name = _name_of(function, "A function in plugins")
    yield _declare(name, function, _pickled(function, name), fingerprint(function))


def read(given: Plugin | Iterable[Plugin]) -> dict[str, Declaration]:
    """Return the schemes of these files and functions, by name."""
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    sources = [
        Path(p).expanduser().resolve() if isinstance(p, str | PathLike) else p for p in listed
    ]
    if sources and hasattr(_reading, "path"):
        raise _RunInsidePlugin
    plugins: dict[str, Declaration] = {}
    for source in (source for i, source in enumerate(sources) if source not in sources[:i]):
        for scheme in _of_file(source) if isinstance(source, Path) else _of_function(source):
            if readers.fold(scheme.name) in map(readers.fold, (*BUILT_IN, *plugins)):
                where = f"{source}: the" if isinstance(source, Path) else "The"
                raise InputError(f"{where} scheme name '{scheme.name}' is taken. Choose another.")
            plugins[scheme.name] = scheme
    return plugins


def stand_in(name: str, options: dict[str, Any], source: str) -> Declaration:
    """Declare a stored run's plugin without its code: enough to read the run, not to solve."""
    return own.declare(name, _Pickled("", b""), options, source)
