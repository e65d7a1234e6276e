"""Finding and importing user-defined modules: those outside the installed libraries.

Python says where each name leads. The source of these modules is sent with a scheme.
"""

import dis
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module, invalidate_caches
from importlib.abc import Loader, SourceLoader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import resolve_name, spec_from_loader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from simrepro.errors import InputError
from simrepro.plugins.libraries import NEEDED, is_user_path


class Source(NamedTuple):
    """The file of a user-defined module, as it was read."""

    path: str
    content: bytes


# Collects the user's modules that a job has imported, and that its source does not name.
LATE_IMPORTS: ContextVar[dict[str, Source]] = ContextVar("late_imports")


class Imports(NamedTuple):
    """What a scheme may import, itself or through the user's own modules."""

    sources: dict[str, Source]  # by the module's name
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


def hidden_by(folder: Path, name: str) -> ModuleSpec | None:
    """Return the module that has this name where `folder` is not searched."""
    spec = PathFinder.find_spec(name, [one for one in sys.path if Path(one).resolve() != folder])
    return spec if spec and spec.origin else None  # a plain folder gives way to any module


def _with_packages(name: str) -> list[str]:
    """Return a, a.b and a.b.c for a.b.c."""
    parts = name.split(".")
    return [".".join(parts[:depth]) for depth in range(1, len(parts) + 1)]


def _ask_python(name: str, path: Any) -> ModuleSpec | None:
    for finder in sys.meta_path:
        can_tell = hasattr(finder, "find_spec") and not isinstance(finder, Importer)
        if can_tell and (spec := finder.find_spec(name, path)):
            return spec
    return None


def _loaded_inside(package: str) -> dict[str, ModuleType]:
    """Return the submodules that are loaded already, by their last names.

    A compiled one is loaded once for the process, and Python binds it only to its first package.
    """
    loaded = [(*name.rpartition("."), module) for name, module in list(sys.modules.items())]
    return {last: module for parent, _, last, module in loaded if parent == package}


class _PlainFolder(Loader):
    """The loader of a package that has no __init__.py."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(_loaded_inside(module.__name__))


class Importer(SourceLoader):
    """An import hook that gives a scheme its modules, whatever else has their names here.

    A user-defined module that `sources` lack joins them when it is first asked for.
    """

    def __init__(self, sources: dict[str, Source], script: Path | None = None) -> None:
        self.sources = dict(sources)
        self.script = script  # a plugin file, whose folder is searched as a script's is
        self.script_source = b""  # as it is run
        self.path_index = 0  # of that folder in sys.path, before which the file may put others
        self.names = {name for module in sources for name in _with_packages(module)}
        self.loaded: dict[str, ModuleType] = {}
        self.clashes: dict[str, str] = {}  # by name, why the user's module cannot have it

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in self.sources:
            return spec_from_loader(name, self)
        imported = None if self.script else sys.modules.get(name)  # a function sees its session's
        spec = getattr(imported, "__spec__", None) or _ask_python(name, path)
        if spec and not spec.loader and name in self.names and _loaded_inside(name):
            spec.loader = _PlainFolder()
        file = Path(spec.origin or "") if spec and spec.name == name else Path()
        if not (file.suffix == ".py" and is_user_path(str(file)) and file.is_file()):
            return spec
        # A library keeps its name if we need it, or if the plugin file is named after it.
        is_kept = name in NEEDED or file == self.script
        if is_kept and self.script and (library := hidden_by(self.script.parent, name)):
            if file not in (self.script, Path(library.origin or "")):
                self.clashes[name] = f"{file} would hide {library.origin}, which simrepro needs"
            return library
        self.sources[name] = Source(str(file), file.read_bytes().replace(b"\r\n", b"\n"))
        self.names.add(name)
        return spec_from_loader(name, self)

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(_loaded_inside(module.__name__))
        super().exec_module(module)

    def get_filename(self, name: str | None = None) -> str:
        return self.sources[str(name)].path

    def get_data(self, path: str) -> bytes:
        contents = dict(self.sources.values())
        return contents[path] if path in contents else Path(path).read_bytes()

    def get_resource_reader(self, name: str) -> Any:
        return SourceFileLoader(name, self.get_filename(name)).get_resource_reader(name)

    def _look_up(self, name: str) -> None:
        """Find a module and the packages around it, without running any."""
        packages = Importer({})  # Python asks sys.modules for the package of a plain folder
        folders = None
        for part in _with_packages(name):
            with packages.active():
                spec = self.find_spec(part, folders)
                folders = list(spec.submodule_search_locations or ()) if spec else []
            if not any(map(is_user_path, folders)):
                return
            package = ModuleType(part)
            package.__path__ = folders
            packages.add(part, package)

    def follow(self, names: Iterable[str]) -> Imports:
        """Return these modules, and all that the user's own among them import in turn."""
        invalidate_caches()  # a notebook may just have written one
        wanted = set(names)
        followed: set[str] = set()
        found: set[str] = set()
        with self._searching():
            while wanted - found or self.sources.keys() - followed:
                for name in wanted - found:
                    self._look_up(name)
                found |= wanted
                for name in self.sources.keys() - followed:
                    path, content = self.sources[name]
                    package = name if self.is_package(name) else name.rpartition(".")[0]
                    with suppress(SyntaxError, ValueError):  # importing it will tell
                        wanted.update(imported_by(compile(content, path, "exec"), package))
                    followed.add(name)
        for name in sorted(found):
            if clash := self.clashes.get(name.partition(".")[0]):
                raise InputError(f"{self.script} imports {name}, but {clash}. Rename yours.")
        return Imports(self.sources, found)

    def is_only_here(self) -> bool:
        """Say whether a process that the scheme starts would fail to import its modules."""
        with self._searching():
            for name in {*self.sources, *(module.__name__ for module in self.loaded.values())}:
                if "." not in name and _ask_python(name, None) is None:
                    return True
        return False

    def add(self, name: str, module: ModuleType) -> None:
        """Make a module known by this name whenever this importer is active."""
        self.names.add(name)
        self.loaded[name] = module

    def _by_path(self) -> dict[str, bytes]:
        return dict(self.sources.values()) | {str(self.script): self.script_source}

    def _take_out(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self.names if name in sys.modules}

    @contextmanager
    def _searching(self) -> Iterator[None]:
        import_module("numba")  # first, or a timeit.py of the user's would be imported with it
        folder = str(self.script.parent) if self.script else None
        if folder:
            sys.path.insert(self.path_index, folder)
        try:
            yield
        finally:
            if folder in sys.path:
                self.path_index = sys.path.index(folder)
                del sys.path[self.path_index]

    @contextmanager
    def active(self) -> Iterator[None]:
        from simrepro.plugins.numba_cache import cached_by  # it loads numba

        others = self._take_out()
        sys.modules.update(self.loaded)
        sys.meta_path.insert(0, self)
        try:
            with self._searching(), cached_by(self._by_path):
                yield
        finally:
            sys.meta_path.remove(self)
            self.loaded = self._take_out()
            sys.modules.update(others)
