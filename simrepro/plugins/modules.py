"""The user's own modules: those that are not installed. Their source travels with a scheme."""

import dis
import os
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.abc import SourceLoader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import resolve_name, spec_from_loader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

Sources = dict[str, tuple[str, bytes]]  # by a module's name, its path and its content

_NOT_OWN = (f"{sysconfig.get_path('stdlib')}{os.sep}", f"{Path(__file__).parents[1]}{os.sep}")
_SWAPPING = threading.RLock()


def is_own_path(path: str) -> bool:
    is_installed = "site-packages" in path or "dist-packages" in path
    return not (is_installed or f"{path}{os.sep}".startswith(_NOT_OWN))


def is_own(module: ModuleType) -> bool:
    file = vars(module).get("__file__")
    if module.__name__ == "__main__":
        return True
    if file is None:  # built in, or a folder without __init__.py
        return any(map(is_own_path, vars(module).get("__path__", ())))
    return not file.endswith((".so", ".pyd")) and is_own_path(file)


def _imported(code: CodeType, package: str) -> Iterator[str]:
    """Yield what the code may import, also inside its functions."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with suppress(ImportError):
                name = resolve_name("." * level.argval + step.argval, package)
                yield from (name, *(f"{name}.{part}" for part in names.argval or ()))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _imported(constant, package)


def _files(name: str, folders: list[str]) -> Iterator[tuple[str, Path]]:
    """Yield the files of a module and of the packages around it, without importing any."""
    parts = name.split(".")
    installed = [folder for folder in sys.path if not is_own_path(folder)]
    is_known = parts[0] in {"simrepro", *sys.stdlib_module_names}
    if is_known or PathFinder.find_spec(parts[0], installed):
        return
    for depth, part in enumerate(parts, start=1):
        stems = [Path(folder, part).absolute() for folder in folders]
        files = (f for stem in stems for f in (stem / "__init__.py", stem.with_suffix(".py")))
        if file := next(filter(Path.is_file, files), None):
            yield ".".join(parts[:depth]), file
            stems = [file.parent] if file.stem == "__init__" else []
        folders = list(map(str, stems))


def sources(
    codes: Iterable[tuple[CodeType, str]], first: Iterable[str] = (), named: Iterable[str] = ()
) -> Sources:
    """Return the own modules that are `named` or that the codes import, and those that these do.

    `first` are folders to look in before those of sys.path.
    """
    folders, found = [*first, *filter(is_own_path, sys.path)], Sources()
    waiting = [name for code, package in codes for name in _imported(code, package)]
    waiting += named
    seen = set()
    while waiting:
        if (wanted := waiting.pop()) not in seen:
            seen.add(wanted)
            for name, file in _files(wanted, folders):
                found[name] = str(file), file.read_bytes()
                package = name if file.stem == "__init__" else name.rpartition(".")[0]
                with suppress(SyntaxError, ValueError):  # importing it will tell
                    waiting += _imported(compile(found[name][1], file, "exec"), package)
    return found


class Importer(SourceLoader):
    """Gives one scheme its own modules, whatever else this process knows by their names."""

    def __init__(self, sources: Sources) -> None:
        self.sources, self.loaded = sources, dict[str, ModuleType]()
        self.roots = {name.partition(".")[0] for name in sources}

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return spec_from_loader(name, self) if name in self.sources else None

    def get_filename(self, name: str | None = None) -> str:
        return self.sources[str(name)][0]

    def get_data(self, path: str) -> bytes:
        return dict(self.sources.values()).get(path) or Path(path).read_bytes()

    def _take(self) -> dict[str, ModuleType]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self.roots]
        return {name: sys.modules.pop(name) for name in names}

    @contextmanager
    def in_charge(self) -> Iterator[None]:
        if not self.sources:
            yield
            return
        with _SWAPPING:
            others = self._take()
            sys.modules.update(self.loaded)
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self.loaded = self._take()
                sys.modules.update(others)
