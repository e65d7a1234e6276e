"""Telling installed libraries from the user's own code, and finding what a library holds."""

import os
import sys
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType

_STANDARD_LIBRARY = Path(os.__file__).resolve().parent
_SIMREPRO = Path(__file__).resolve().parents[1]

# What simrepro may import while a user's scheme runs, so no module of the user's can take its name.
NEEDED = sys.stdlib_module_names | {
    *("cachetools", "cloudpickle", "distributed", "h5py", "llvmlite", "loky", "matplotlib"),
    *("numba", "numpy", "platformdirs", "psutil", "pydantic", "scipy", "simrepro"),
    *("skrf", "threadpoolctl", "tqdm", "typer", "yaml"),
}


@cache
def _installed_in(folder: Path, modified: float) -> set[str]:
    """Return the entries that pip has put into a folder, as with `pip install --target`."""
    entries: set[str] = set()
    for name in os.listdir(folder):
        record = folder / name / "RECORD" if name.endswith(".dist-info") else None
        if record and record.is_file():
            lines = record.read_text(encoding="utf-8", errors="replace").splitlines()
            entries.update(line.partition(",")[0].partition("/")[0] for line in lines)
    return entries


@cache
def is_user_path(path: str) -> bool:
    """Say whether a file lies outside the standard library, the installed packages and simrepro.

    The import hook calls this, so it must import nothing, as `Path.glob` does on first use.
    """
    if "site-packages" in path or "dist-packages" in path:
        return False
    real = Path(os.path.realpath(path))
    for entry in (real, *real.parents):
        if entry in (_STANDARD_LIBRARY, _SIMREPRO):
            return False
        with suppress(OSError):
            if entry.name in _installed_in(entry.parent, entry.parent.stat().st_mtime):
                return False
    return True


def is_user_module(module: ModuleType) -> bool:
    if module.__name__ == "__main__":
        return True
    file = vars(module).get("__file__")
    if file is None:  # built in, or a folder without __init__.py
        return any(map(is_user_path, vars(module).get("__path__", ())))
    return not file.endswith((".so", ".pyd")) and is_user_path(file)


def _is_library(module: ModuleType, name: str) -> bool:
    if type(module) is not ModuleType:  # a lazy module would load at the first look
        return False
    is_importable = module.__name__ == name and module.__spec__ is not None
    return (
        is_importable and name != "builtins" and not is_user_module(module)
    )  # builtins has a shell's _


@lru_cache(maxsize=8)
def _attributes(module_count: int) -> dict[int, tuple[ModuleType, str]]:
    """Return, by its id, where the libraries hold each object. A new import renews the answer.

    sys.modules lists modules in the order in which their import ended, so the first that holds an
    object is the one that made it, whatever else is imported.
    """
    attributes: dict[int, tuple[ModuleType, str]] = {}
    for module_name, module in list(sys.modules.items()):
        if _is_library(module, module_name):
            for name, value in list(vars(module).items()):
                attributes.setdefault(id(value), (module, name))
    return attributes


forget_attributes = _attributes.cache_clear


def library_attribute(value: object) -> tuple[ModuleType, str] | None:
    """Return the module and the name under which a library holds this object, if one does."""
    if type(value).__hash__ not in (None, object.__hash__):
        return None  # a constant such as a dtype, which any library may happen to have a name for
    attribute = _attributes(len(sys.modules)).get(id(value))
    if attribute is None:
        return None
    module, name = attribute
    home = sys.modules.get(type(value).__module__)
    is_of_user_class = home is not None and is_user_module(home)
    return attribute if vars(module).get(name) is value and not is_of_user_class else None
