"""Declaring users' own schemes, from files and from functions."""

import hashlib
import inspect
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from importlib.util import decode_source
from pathlib import Path

from simrepro.errors import InputError
from simrepro.plugins import modules, parcels, pickling
from simrepro.plugins.fingerprint import fingerprint
from simrepro.plugins.parcels import Function, Parcel
from simrepro.schemes import own
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.declaration import Declaration
from simrepro.values import readers


def _name_of(function: Function, where: str) -> str:
    name = getattr(function, own.MARK, None)
    if name is None and not (name := getattr(_inner(function), "__name__", "")).isidentifier():
        raise InputError(f'{where} has no name. Wrap it: simrepro.scheme("my-scheme")(function).')
    try:
        return readers.name(name)
    except ValueError as error:
        raise InputError(f"{where}: a scheme's name {error}") from None


def _inner(function: Function) -> Function:
    return function.func if isinstance(function, partial) else function


def _declare(name: str, function: Function, parcel: Parcel, source: str) -> Declaration:
    summary = (inspect.getdoc(_inner(function)) or "").partition("\n")[0]
    texts = parcel.modules.items()
    digests = {f"the module {n}": hashlib.sha256(text).hexdigest() for n, (_, text) in texts}
    declared = own.declare(name, own.options_of(function, name), source)
    return replace(declared, solve=parcel, summary=summary or declared.summary, modules=digests)


def _of_file(path: Path) -> Iterator[Declaration]:
    try:
        source = decode_source(path.read_bytes())
    except OSError as error:
        raise InputError(f"The plugin {path}: {error.strerror}. Give a Python file.") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"The plugin {path} is not UTF-8 text. Save it as UTF-8.") from None
    try:
        imports = partial(
            modules.sources, [(compile(source, path, "exec"), "")], [str(path.parent)]
        )
    except (SyntaxError, ValueError) as error:
        cause = f"{path}:{getattr(error, 'lineno', 1)}: SyntaxError: {error}"
        raise InputError(f"{cause}. Mend the plugin, and run again.") from None
    with modules.Importer(imports()).in_charge():
        registered = parcels.run_file(str(path), source)
    imported = imports()  # the file may have added to sys.path
    if not registered:
        advice = 'Put @simrepro.scheme("my-scheme") on a function.'
        raise InputError(f"{path} registers no scheme. {advice}")
    for index, function in enumerate(registered):
        parcel = Parcel(partial(parcels.from_file, str(path), source, index), imported)
        digest = hashlib.sha256(source.encode()).hexdigest()
        yield _declare(_name_of(function, str(path)), function, parcel, digest)


def _of_function(function: Function) -> Iterator[Declaration]:
    if not callable(function):
        raise InputError(f"plugins holds a {type(function).__name__}. Give functions or paths.")
    name = _name_of(function, "A function in plugins")
    digest, codes, reached = fingerprint(function)
    homes = {"__main__", getattr(_inner(function), "__module__", "")}
    helpers = [n for n in reached - homes if n in sys.modules and modules.is_own(sys.modules[n])]
    imported = modules.sources(codes, named=helpers)
    try:
        contents = pickling.dumps(function, imported.keys() & helpers)
    except Exception as error:
        raise InputError(
            f"The scheme '{name}' cannot be sent to workers ({error}). Create open files, "
            "generators and the like inside the function."
        ) from None
    parcel = Parcel(partial(parcels.from_bytes, parcels.PYTHON, contents, digest), imported)
    yield _declare(name, function, parcel, fingerprint((digest, parcel.double)).digest)


def read(given: Iterable[Path | Function]) -> dict[str, Declaration]:
    """Return the schemes of these files and functions, by name."""
    if hasattr(parcels.reading, "path"):
        raise parcels.RunInsidePlugin
    plugins: dict[str, Declaration] = {}
    for source in given:
        for scheme in _of_file(source) if isinstance(source, Path) else _of_function(source):
            if readers.named(scheme.name, (*BUILT_IN, *plugins)):
                where = f"{source}: the" if isinstance(source, Path) else "The"
                raise InputError(f"{where} scheme name '{scheme.name}' is taken. Choose another.")
            plugins[scheme.name] = scheme
    return plugins
