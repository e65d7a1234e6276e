"""Users' own schemes. A plugin travels as source text, so workers need no shared files."""

import hashlib
import sys
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from importlib.util import decode_source
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from simrepro.config import values
from simrepro.config.schemes import BUILT_IN
from simrepro.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
_MARK = "_simrepro_scheme"


def scheme(name: str) -> Callable[[Function], Function]:
    """Register a plugin file's function, from a `Problem` to `(theta, W)`, under `name`."""
    if not isinstance(name, str):
        raise TypeError('give the scheme a name, as in @simrepro.scheme("my-scheme")')

    def register(function: Function) -> Function:
        setattr(function, _MARK, values.name(name))
        # Kept with the file that is being run, since two functions may share a Python name.
        sys._getframe(1).f_globals.setdefault(_MARK, []).append(function)
        return function

    return register


@dataclass(frozen=True)
class Plugin:
    path: str
    source: str

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source.encode()).hexdigest()

    def explain(self, error: BaseException) -> str:
        """Return one line on an error, with the plugin's line that it came from."""
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == self.path]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        return f"{self.path}{f':{line}' if line else ''}: {type(error).__name__}: {error}"


@cache
def functions(plugin: Plugin) -> dict[str, Callable[..., Any]]:
    """Run the plugin's source, once in a process, and return its schemes by name."""
    module = ModuleType(f"simrepro_plugin_{plugin.digest[:12]}")
    module.__file__ = plugin.path
    sys.modules[module.__name__] = module
    if (folder := str(Path(plugin.path).parent)) not in sys.path:
        sys.path.append(folder)  # as for a script, its neighbours can be imported
    try:
        exec(compile(plugin.source, plugin.path, "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise InputError(f"{plugin.explain(error)}. Mend the plugin, and run again.") from None
    registered = getattr(module, _MARK, [])
    found = {getattr(function, _MARK): function for function in registered}
    if not found:
        raise InputError(
            f'{plugin.path} registers no scheme. Put @simrepro.scheme("my-scheme") on a function.'
        )
    if len(found) < len(registered):
        raise InputError(f"{plugin.path} registers one name twice. Rename one of the schemes.")
    return found


def read(paths: Iterable[str | PathLike[str]]) -> dict[str, Plugin]:
    """Return the plugin behind each scheme that the files register."""
    plugins: dict[str, Plugin] = {}
    taken = {values.fold(name) for name in BUILT_IN}
    for path in dict.fromkeys(Path(path).expanduser().resolve() for path in paths):
        try:
            plugin = Plugin(str(path), decode_source(path.read_bytes()))
        except OSError as error:
            raise InputError(f"--plugin {path}: {error.strerror}. Give a Python file.") from None
        except (SyntaxError, UnicodeError):
            raise InputError(f"--plugin {path}: not UTF-8 text. Save it as UTF-8.") from None
        for name in functions(plugin):
            if values.fold(name) in taken:
                raise InputError(f"{path}: the scheme name '{name}' is taken. Choose another.")
            taken.add(values.fold(name))
            plugins[name] = plugin
    return plugins
