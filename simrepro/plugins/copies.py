"""A plugin's code as files, laid out so that the copy of a plugin file finds its modules."""

import io
import re
import tokenize
from pathlib import Path
from typing import NamedTuple

from simrepro.plugins.calling import Plugin
from simrepro.plugins.sending import PluginFile


class Copy(NamedTuple):
    main: str  # the name of the plugin file, or of a function's listing
    is_function: bool
    files: dict[str, bytes]  # by their paths from the folder of `main`, with slashes


def _encoded(source: str) -> bytes:
    """A file's first lines may name another encoding than UTF-8."""
    encoding, _ = tokenize.detect_encoding(io.BytesIO(source.encode()).readline)
    return source.encode(encoding)


def copy_of(plugin: Plugin, scheme: str) -> Copy:
    """Return the code as it was when the plugin was read."""
    files = {}
    for module, source in plugin.imports.own.items():
        ending = "/__init__.py" if Path(source.path).stem == "__init__" else ".py"
        files[module.replace(".", "/") + ending] = source.content
    if isinstance(plugin.code, PluginFile):
        main = Path(plugin.code.path).name
        files[main] = _encoded(plugin.code.source)
    else:
        main = re.sub(r"\W", "-", scheme) + "-source.txt"
        files[main] = plugin.listing.encode(errors="backslashreplace")
    return Copy(main, plugin.is_function, files)
