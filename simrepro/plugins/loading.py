"""Declaring user-defined schemes, from files and from functions."""

import ast
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType

from simrepro.errors import InputError
from simrepro.plugins import libraries, modules, pickling, sending
from simrepro.plugins.calling import TURN, Fingerprints, Plugin
from simrepro.plugins.fingerprint import Fingerprint, fingerprint
from simrepro.plugins.global_state import generators_restored, in_double_precision
from simrepro.plugins.lazy_imports import resolved
from simrepro.plugins.listing import listing
from simrepro.plugins.modules import Importer, Imports
from simrepro.plugins.sending import Function, PickledFunction, PluginFile
from simrepro.plugins.syntax import Describe, tree_digest, without_comments
from simrepro.schemes import own
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.declaration import Declaration
from simrepro.values import readers


def _inner(function: Function) -> Function:
    return function.func if isinstance(function, partial) else function


def _name_of(function: Function, where: str) -> str:
    name = getattr(function, own.MARK, None)
    if name is None:
        name = getattr(_inner(function), "__name__", "")
        if not name.isidentifier():
            advice = 'Wrap it: simrepro.scheme("my-scheme")(function).'
            raise InputError(f"{where} has no name. {advice}")
    try:
        return readers.name(name)
    except ValueError as error:
        raise InputError(f"{where}: a scheme's name {error}") from None


def _with_modules(code: Callable[[Describe], object], imports: Imports) -> Fingerprints:
    """Hash a scheme's code together with that of the user's modules."""

    def digest(describe: Describe) -> str:
        sources = sorted(imports.sources.items())
        helpers = [(name, without_comments(one.content, describe)) for name, one in sources]
        return fingerprint([code(describe), helpers]).digest

    return Fingerprints(digest(tree_digest), by_dump=digest(ast.dump))


def _in_session(imports: Imports) -> dict[str, ModuleType]:
    """Return those of the user's modules, and the packages around them, that are imported here."""
    found = {}
    for name in sorted(Importer(imports.sources).names & sys.modules.keys()):
        path = imports.sources[name].path if name in imports.sources else None
        if getattr(sys.modules[name], "__file__", None) == path:
            found[name] = sys.modules[name]
    return found


def _variables(module: ModuleType) -> dict[str, str]:
    """Return a hash of each variable. Functions come last, as they change with their settings."""
    variables = sorted(vars(module).items(), key=lambda pair: inspect.isroutine(pair[1]))
    return {
        f"{module.__name__}.{name}": fingerprint(value).digest
        for name, value in variables
        if not name.startswith("__") and not isinstance(resolved(value), ModuleType)
    }


def _changed_in_session(imports: Imports, importer: Importer) -> tuple[str, ...]:
    """Return the variables of the user's modules that are not as a new import leaves them."""
    changed = []
    for name, module in _in_session(imports).items():
        here = _variables(module)
        with generators_restored(), importer.active(), suppress(Exception):
            anew = _variables(import_module(name))
            changed += [variable for variable in here if here[variable] != anew.get(variable)]
    return tuple(changed)


def _declare(
    name: str, function: Function, plugin: Plugin, source: str, states: dict[str, str]
) -> Declaration:
    declared = own.declare(name, own.options_of(function, name), source)
    summary = (inspect.getdoc(_inner(function)) or "").partition("\n")[0]
    digests = states | {
        f"the module {module}": hashlib.sha256(helper.content).hexdigest()
        for module, helper in plugin.imports.sources.items()
    }
    return replace(declared, solve=plugin, summary=summary or declared.summary, modules=digests)


def _source_of(path: Path) -> str:
    try:
        return decode_source(path.read_bytes())
    except OSError as error:
        raise InputError(f"The plugin {path}: {error.strerror}. Give a Python file.") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"The plugin {path} is not UTF-8 text. Save it as UTF-8.") from None


def _of_file(path: Path) -> list[Declaration]:
    file = PluginFile(str(path), _source_of(path))
    try:
        imported = list(modules.imported_by(compile(file.source, path, "exec")))
    except (SyntaxError, ValueError) as error:
        cause = f"{path}:{getattr(error, 'lineno', 1)}: SyntaxError: {error}"
        raise InputError(f"{cause}. Correct the plugin, and run again.") from None
    importer = Importer({}, path)
    # It gets none of these from the session, and may yet change sys.path before it imports them.
    importer.names = Importer(Importer({}, path).follow(imported).sources).names
    with generators_restored():
        registered = file.run(importer)
    if not registered:
        advice = 'Put @simrepro.scheme("my-scheme") on a function.'
        raise InputError(f"{path} registers no scheme. {advice}")
    imports = importer.follow(imported)
    left_behind = _changed_in_session(imports, importer)
    source_digest = hashlib.sha256(file.source.encode()).hexdigest()
    fingerprints = _with_modules(partial(without_comments, file.source), imports)
    declared = []
    for index, function in enumerate(registered):
        plugin = Plugin(replace(file, index=index), imports, fingerprints, left_behind)
        name = _name_of(function, str(path))
        declared.append(_declare(name, function, plugin, source_digest, {}))
    return declared


def _pickled(name: str, sent: object, found: Fingerprint, helpers: set[str]) -> PickledFunction:
    try:
        importing = pickling.dumps(sent, helpers)
    except Exception as error:
        variable = pickling.unpicklable_variable(reversed(found.functions), helpers)
        advice = "Create open files, generators and the like inside the function."
        if isinstance(error, ImportError):
            advice = "Install that module, or import it inside the function."
        raise InputError(
            f"The scheme '{name}' cannot be sent to workers, because of "
            f"{variable or 'something that it holds'} ({error}). {advice}"
        ) from None
    if helpers:
        with suppress(Exception):  # a module may hold what cannot be copied
            return PickledFunction(fingerprint(sent).digest, importing, pickling.dumps(sent))
    return PickledFunction("", importing)


def _of_function(function: Function) -> Declaration:
    if not callable(function):
        raise InputError(f"plugins holds a {type(function).__name__}. Give functions or paths.")
    name = _name_of(function, "A function in plugins")
    found = fingerprint(function)
    homes = {"__main__", getattr(_inner(function), "__module__", "")}
    reached = found.modules - homes
    in_its_body: set[str] = set()
    for reached_function in found.functions:
        package = reached_function.__globals__.get("__package__") or ""
        in_its_body.update(modules.imported_by(reached_function.__code__, package))
    imports = Importer({}).follow(in_its_body | (reached & sys.modules.keys()))
    imported_late = _in_session(Importer({}).follow(in_its_body))
    helpers = (reached | imported_late.keys()) & imports.sources.keys()
    pickled = _pickled(name, (function, imported_late), found, helpers)
    left_behind = () if pickled.copying else _changed_in_session(imports, Importer(imports.sources))

    double = [library for library in in_double_precision() if imports.uses(library)]
    digest = fingerprint([found.digest, double]).digest
    states = {
        f"this session's {module}": fingerprint(state).digest
        for module, state in imported_late.items()
    }
    fingerprints = _with_modules(lambda _: [digest, states] if states else digest, imports)
    plugin = Plugin(
        pickled, imports, fingerprints, left_behind, listing(found.functions, imports.sources)
    )
    return _declare(name, function, plugin, digest, states)


def read(given: Iterable[Path | Function]) -> dict[str, Declaration]:
    """Return the schemes of these files and functions, by name."""
    if hasattr(sending.reading, "path"):
        raise sending.RunInsidePlugin
    libraries.forget_attributes()
    plugins: dict[str, Declaration] = {}
    for source in given:
        with TURN:
            schemes = _of_file(source) if isinstance(source, Path) else [_of_function(source)]
        for scheme in schemes:
            if readers.named(scheme.name, (*BUILT_IN, *plugins)):
                where = f"{source}: the" if isinstance(source, Path) else "The"
                raise InputError(f"{where} scheme name '{scheme.name}' is taken. Choose another.")
            plugins[scheme.name] = scheme
    return plugins
