"""The two forms in which a scheme's code reaches a worker: a file, or a pickled function."""

import hashlib
import pickle
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile
from types import ModuleType
from typing import Any

from simrepro.errors import Failure, InputError
from simrepro.plugins import pickling
from simrepro.plugins.fingerprint import fingerprint
from simrepro.plugins.libraries import NEEDED, is_user_path
from simrepro.plugins.modules import Importer, Source, hidden_by
from simrepro.schemes import own

Function = Callable[..., Any]

PYTHON = "{}.{}".format(*sys.version_info)
NO_PROCESSES = (
    "This scheme cannot start processes of its own. The run uses every core already, so use a "
    "plain loop, or threads"
)

reading = threading.local()  # `path` is the plugin file that this thread is running


class RunInsidePlugin(BaseException):
    """Raised when a plugin file starts a run while it is being read."""

    pass


def as_failure(error: BaseException) -> Failure:
    """Return an error as a `Failure`, with only the frames of user-defined code."""
    steps = traceback.extract_tb(error.__traceback__)
    user_steps = [
        s for s in steps if is_user_path(s.filename) and not s.filename.startswith("<frozen")
    ]
    cause = str(error) if isinstance(error, Failure) else f"{type(error).__name__}: {error}"
    is_in_pool = any(Path(step.filename).parent.name == "multiprocessing" for step in steps)
    is_in_pool |= "multiprocessing" in str(error.__cause__)  # as concurrent.futures passes it on
    if is_in_pool and isinstance(error, pickle.PicklingError | AssertionError):
        cause = f"{cause}. {NO_PROCESSES}"
    return Failure(cause, tuple((s.filename, s.lineno, s.name) for s in user_steps[-20:]))


@dataclass(frozen=True)
class PluginFile:
    """A file's source, and which of the schemes that it registers is meant."""

    path: str
    source: str
    index: int = 0

    def _import_name(self) -> str:
        """Return the name by which another process here would import this file, or ""."""
        file = Path(self.path)
        is_module = file.suffix == ".py" and "." not in file.stem and file.is_file()
        is_taken = file.stem in NEEDED or hidden_by(file.parent, file.stem)
        return file.stem if is_module and not is_taken else ""

    def run(self, importer: Importer) -> list[Function]:
        """Return the functions that it registers."""
        private = f"simrepro_plugin_{hashlib.sha256(self.source.encode()).hexdigest()[:12]}"
        # Under its own name, numba's cache and a multiprocessing.Pool can import it again.
        module = ModuleType(self._import_name() or private)
        registered: list[Function] = []
        vars(module).update({"__file__": self.path, own.MARK: registered})
        importer.add(module.__name__, module)
        importer.script_source = self.source.encode()
        reading.path = self.path
        try:
            with importer.active():
                exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))
        except RunInsidePlugin:
            raise InputError(
                f"{self.path} starts a run while it is read as a plugin. Put that call under "
                'if __name__ == "__main__":, or pass the function itself.'
            ) from None
        except (Exception, SystemExit) as error:
            raise InputError(f"{as_failure(error)}. Correct the plugin, and run again.") from None
        finally:
            del reading.path
        return registered

    def load(self, helpers: dict[str, Source]) -> tuple[Function, Importer]:
        importer = Importer(helpers, Path(self.path))
        return self.run(importer)[self.index], importer


@dataclass(frozen=True)
class PickledFunction:
    """A scheme's function as pickles, which a worker loads only if it has the same Python.

    Another Python's bytecode can crash a worker. Each pickle holds the function, and by name the
    user-defined modules that it imports as it runs.
    """

    digest: str
    importing: bytes  # imports the user's modules, which may register things with libraries
    copying: bytes = b""  # has copies of them, for where they were changed since their import
    python: str = PYTHON

    def load(self, helpers: dict[str, Source]) -> tuple[Function, Importer]:
        if self.python != PYTHON:
            raise Failure(
                f"a worker has Python {PYTHON}, and a function from Python {self.python} cannot "
                "run there. Use one version, or put the scheme in a file and pass its path"
            )
        importer = Importer(helpers)
        with importer.active():
            if self.copying:
                with suppress(Exception):
                    sent = pickling.loads(self.importing)
                    if fingerprint(sent).digest == self.digest:
                        return sent[0], importer
            function, modules = pickling.loads(self.copying or self.importing)
        for name, module in modules.items():
            importer.add(name, module)
        return function, importer


@dataclass(frozen=True)
class FunctionOnDisk:
    """A large `PickledFunction`, which the workers of this machine read when they need it."""

    path: Path

    @classmethod
    def write(cls, pickled: object, folder: Path) -> "FunctionOnDisk":
        with NamedTemporaryFile(dir=folder, delete=False) as file:
            pickle.dump(pickled, file)
        return cls(Path(file.name))

    def load(self, helpers: dict[str, Source]) -> tuple[Function, Importer]:
        with self.path.open("rb") as file:
            pickled: PickledFunction = pickle.load(file)
        return pickled.load(helpers)
