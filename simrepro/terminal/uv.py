"""The call of `uvx` or `uv run --with` that started this process.

Its environment lies in uv's cache. uv may delete it at exit, and nothing should be installed there.
So a printed command must go through uv again.
"""

import os
import sys
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

_PACKAGES = ("--with", "-w", "--with-editable", "--with-requirements", "--from")
_WITH_A_VALUE = (*_PACKAGES, "--python", "-p", "--project", "--extra")


class Call(NamedTuple):
    """The words of a command line of uv."""

    program: str
    subcommand: tuple[str, ...]  # `run`, or `tool run`, for which uvx is short
    arguments: list[str]  # all that follows it

    @property
    def package_options(self) -> list[str]:
        """The options among `arguments` that choose the environment."""
        options = [word for word in self.arguments if word == "--no-project"]
        for word, following in pairwise([*self.arguments, ""]):
            flag, _, value = word.partition("=")
            if flag in _WITH_A_VALUE:
                options += [flag, value or following]
        return options

    @property
    def names_packages(self) -> bool:
        """Whether those options bring simrepro along. uvx can take it from the command's name."""
        needed = ["--from"] if "tool" in self.subcommand else _PACKAGES
        return any(flag in self.package_options for flag in needed)


def temporary_call() -> Call | None:
    """Return the nearest call of uv among this process's ancestors, if we run from its cache."""
    is_in_cache = any((folder / "CACHEDIR.TAG").exists() for folder in Path(sys.prefix).parents)
    if "UV" not in os.environ or not is_in_cache:
        return None
    import psutil

    with suppress(psutil.Error, OSError):
        for ancestor in psutil.Process().parents():
            words = ancestor.cmdline() if Path(ancestor.name().lower()).stem == "uv" else []
            for index, word in enumerate(words):
                if word in ("run", "uvx"):
                    subcommand = ("tool", "run") if words[index - 1] == "tool" else ("run",)
                    return Call(os.environ["UV"], subcommand, words[index + 1 :])
    return None
