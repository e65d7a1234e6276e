"""The user's own modules: those that are not installed. Their source travels with a scheme."""

import dis
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.abc import SourceLoader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import resolve_name, spec_from_loader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from simrepro.plugins.libraries import is_own_path


class Source(NamedTuple):
    path: str
    content: bytes


class Imports(NamedTuple):
    """What a scheme may import, itself or through the user's own modules."""

    own: dict[str, Source]  # by the module's name
    names: set[str]  # of libraries too

    def uses(self, library: str) -> bool:
        """Say whether they include a library, or a relative such as jaxlib or torchvision."""
        return any(name.startswith(library) for name in self.names)


def imported_by(code: CodeType, package: str = "") -> Iterator[str]:
    """Yield what the code may import, also inside its functions."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with suppress(ImportError):
                name = resolve_name("." * level.argval + step.argval, package)
                yield name
                yield from (f"{name}.{member}" for member in members.argval or ())
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from imported_by(constant, package)


def is_taken(name: str, folders: list[str]) -> bool:
    """Say whether importing this name finds the standard library, us, or a module in `folders`."""
    if name == "simrepro" or name in sys.stdlib_module_names:
        return True
    spec = PathFinder.find_spec(name, folders)
    return spec is not None and spec.origin is not None  # a plain folder gives way to any module


def _file_of(stems: list[Path]) -> Path | None:
    for stem in stems:
        for file in (stem / "__init__.py", stem.with_suffix(".py")):
            if file.is_file():
                return file
    return None


def _own_files(name: str, first: Iterable[str]) -> Iterator[tuple[str, Path]]:
    """Yield the files of a module and of the packages around it, without importing any."""
    parts = name.split(".")
    if is_taken(parts[0], [folder for folder in sys.path if not is_own_path(folder)]):
        return
    folders = [Path(folder).absolute() for folder in (*first, *filter(is_own_path, sys.path))]
    for depth, part in enumerate(parts, start=1):
        folders = [folder / part for folder in folders]
        file = _file_of(folders)
        if file is None:  # a folder without __init__.py, or a name inside a module
            continue
        if not is_own_path(str(file)):
            return
        yield ".".join(parts[:depth]), file
        folders = [file.parent] if file.stem == "__init__" else []


def follow(names: Iterable[str], first: Iterable[str] = ()) -> Imports:
    """Return these modules, and all that the user's own among them import in turn.

    `first` are folders to look in before those of sys.path.
    """
    found = Imports({}, set())
    waiting = list(names)
    while waiting:
        wanted = waiting.pop()
        if wanted in found.names:
            continue
        found.names.add(wanted)
        for name, file in _own_files(wanted, first):
            if name in found.own:
                continue
            content = file.read_bytes()
            found.own[name] = Source(str(file), content)
            package = name if file.stem == "__init__" else name.rpartition(".")[0]
            with suppress(SyntaxError, ValueError):  # importing it will tell
                waiting += imported_by(compile(content, file, "exec"), package)
    return found


def _with_packages(name: str) -> list[str]:
    """Return a, a.b and a.b.c for a.b.c."""
    parts = name.split(".")
    return [".".join(parts[:depth]) for depth in range(1, len(parts) + 1)]


class Importer(SourceLoader):
    """Gives one scheme its own modules, whatever else this process knows by their names."""

    def __init__(self, sources: dict[str, Source], folder: str = "") -> None:
        self.sources = sources
        self.folder = folder  # of a plugin file, for what it imports by other means than statements
        self.names = {name for module in sources for name in _with_packages(module)}
        self.loaded: dict[str, ModuleType] = {}
        # Whether a process that the scheme starts would fail to import its modules from disk.
        self.is_only_here = not all(Path(source.path).is_file() for source in sources.values())

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return spec_from_loader(name, self) if name in self.sources else None

    def get_filename(self, name: str | None = None) -> str:
        return self.sources[str(name)].path

    def get_data(self, path: str) -> bytes:
        contents = dict(self.sources.values())
        return contents[path] if path in contents else Path(path).read_bytes()

    def add(self, name: str, module: ModuleType) -> None:
        """Make a module known by this name whenever this importer is active."""
        self.names.add(name)
        self.loaded[name] = module

    def _take_out(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self.names if name in sys.modules}

    @contextmanager
    def active(self) -> Iterator[None]:
        others = self._take_out()
        sys.modules.update(self.loaded)
        sys.meta_path.insert(0, self)
        adds_folder = self.folder and self.folder not in sys.path
        if adds_folder:
            sys.path.append(self.folder)
        try:
            yield
        finally:
            if adds_folder and self.folder in sys.path:
                sys.path.remove(self.folder)
            sys.meta_path.remove(self)
            self.loaded = self._take_out()
            sys.modules.update(others)
