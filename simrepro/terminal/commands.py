"""Commands for a user to paste. Every message that shows one builds it here.

A word is bare or in double quotes wherever cmd, PowerShell and sh read that alike. For the others
there is no common form, so the system is asked which shell started this process.
"""

import os
import re
import shlex
import shutil
import sys
import sysconfig
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path, PurePath

from simrepro.terminal import uv

_BARE = re.compile(r"[\w./:=+-]+")
# What one of the shells acts on even between double quotes. PowerShell takes curly ones too.
_ACTIVE_IN_QUOTES = re.compile(r'[$`!\\"“”„]|%.*%')
_SHELLS = {"cmd": "cmd", "powershell": "powershell", "pwsh": "powershell", "bash": "sh", "sh": "sh"}


def _shell() -> str:
    """Return the kind of the nearest shell among this process's ancestors."""
    import psutil

    with suppress(psutil.Error, OSError):
        for ancestor in psutil.Process().parents():
            name = ancestor.name().lower().removesuffix(".exe")
            if name in _SHELLS:
                return _SHELLS[name]
    return "cmd" if sys.platform == "win32" else "sh"


def _for_cmd(word: str) -> str:
    word = re.sub(r'(\\+)(?=["%]|$)', r"\1\1", word)  # before a quote, they count in pairs
    word = word.replace('"', '""').replace("%", '"%"')  # %"NAME"% is no variable
    return f'"{word}"'


def _for_powershell(word: str) -> str:
    doubled = re.sub("['‘’‚‛]", r"\g<0>\g<0>", word)
    return f"'{doubled}'"


_QUOTING = {"cmd": _for_cmd, "powershell": _for_powershell, "sh": shlex.quote}


def quoted(word: str | PurePath) -> str:
    """Return one argument as it must be typed. A path gets slashes, which Windows takes too."""
    if isinstance(word, PurePath):
        word = word.as_posix()
        if word.startswith("-"):  # it would be read as a flag
            word = f"./{word}"
    if _BARE.fullmatch(word):
        return word
    if _ACTIVE_IN_QUOTES.search(word):
        return _QUOTING[_shell()](word)
    return f'"{word}"'


def _on_path(program: str) -> str | None:
    """Return the file that the user's shell would start by this name, where that can be told."""
    if "UV" in os.environ:  # uvx and `uv run` have changed PATH, for this process alone
        return None
    return shutil.which(program)


def _program(path: Path) -> str:
    """Return how to start the program in this file."""
    found = shutil.which(path.stem) if path.stem == "uv" else _on_path(path.stem)
    if found and Path(found) == path:
        return path.stem
    if Path.cwd() in path.parents[1:]:  # as in .venv/, which is shorter to read from here
        path = path.relative_to(Path.cwd())
    shell = _shell()
    if shell == "sh":
        return quoted(path)
    if _BARE.fullmatch(path.as_posix()):
        return str(path)  # cmd takes no slashes in the name of a program
    if shell == "powershell":
        return f"& {_for_powershell(str(path))}"  # without the &, quoted text is only printed
    return _for_cmd(str(path))


def _line(program: str, *arguments: str | PurePath) -> str:
    return " ".join([_program(Path(program)), *map(quoted, arguments)])


def python_command(*arguments: str | PurePath) -> str:
    """Return the command that starts Python with these arguments, and with today's packages."""
    call = uv.temporary_call()
    if call and call.names_packages:
        return _line(call.program, *call.subcommand, *call.package_options, "python", *arguments)
    return _line(sys.executable, *arguments)


def command(*arguments: str | PurePath) -> str:
    """Return `simrepro ARGUMENTS`, or the same through Python where PATH does not lead to us."""
    found = _on_path("simrepro")
    scripts = Path(sysconfig.get_path("scripts")).resolve()
    if found and Path(found).resolve().parent == scripts:
        return " ".join(["simrepro", *map(quoted, arguments)])
    return python_command("-m", "simrepro", *arguments)


def install_command(package: str) -> str:
    """Return the command that adds a package to the environment of simrepro."""
    if call := uv.temporary_call():
        return _line(call.program, *call.subcommand, "--with", package, *call.arguments)
    if find_spec("pip") is None and shutil.which("uv"):  # uv's environments have no pip
        return f"uv pip install --python {quoted(Path(sys.executable))} {quoted(package)}"
    return python_command("-m", "pip", "install", package)
