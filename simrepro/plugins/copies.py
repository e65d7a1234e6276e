"""A plugin's code as files, laid out so that the copy of a plugin file finds its modules."""

import io
import re
import tokenize
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from simrepro.errors import InputError
from simrepro.plugins.calling import TURN, Plugin
from simrepro.plugins.fingerprint import fingerprint
from simrepro.plugins.modules import Importer, Source
from simrepro.plugins.sending import PluginFile
from simrepro.plugins.syntax import tree_digest, without_comments

Files = dict[str, bytes]  # by their paths from the plugin's folder, with slashes


def _encoded(source: str) -> bytes:
    """Return source code as bytes, in the encoding that its first lines name."""
    encoding, _ = tokenize.detect_encoding(io.BytesIO(source.encode()).readline)
    return source.encode(encoding)


def as_files(modules: Mapping[str, Source]) -> Files:
    """Return the files in which Python finds these modules by their names."""
    files = {}
    for module, source in modules.items():
        ending = "/__init__.py" if Path(source.path).stem == "__init__" else ".py"
        files[module.replace(".", "/") + ending] = source.content
    return files


def digests(files: Files) -> dict[str, str]:
    """Return a hash of each module, without its comments and docstrings."""
    trees = {name: without_comments(content, tree_digest) for name, content in files.items()}
    return {name: fingerprint(tree).digest for name, tree in trees.items()}


def current_modules(plugin: Plugin, files: Iterable[str]) -> Files:
    """Return what the plugin would import now in place of these files, where that can be found."""
    names = [file.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for file in files]
    script = Path(plugin.code.path) if isinstance(plugin.code, PluginFile) else None
    with TURN, suppress(InputError):
        return as_files(Importer({}, script).follow(names).sources)
    return {}


def copy_of(plugin: Plugin, scheme: str) -> tuple[str, Files]:
    """Return the name of the main file, and the code as it was when the plugin was read."""
    files = as_files(plugin.imports.sources)
    if isinstance(plugin.code, PluginFile):
        main = Path(plugin.code.path).name
        files[main] = _encoded(plugin.code.source)
    else:
        main = re.sub(r"\W", "-", scheme) + "-source.txt"
        files[main] = plugin.listing.encode(errors="backslashreplace")
    return main, files
