"""set-aside/: the archive of what a run replaces. Each folder in it opens as a run directory."""

import shutil
import time
from functools import cached_property
from itertools import count
from pathlib import Path

from simrepro.errors import Tell
from simrepro.files import held_open
from simrepro.store import code, manifest, traces, trials
from simrepro.store.stored import CLAIMS, CONFIG, FIGURE_LIST, SUMMARY, drawn_figures

NAME = "set-aside"
DATA = (SUMMARY, CLAIMS, traces.NAME, trials.NAME)  # the rows last, should a move be refused


class Archive:
    """A new folder for what this run replaces. It is made only if something is put there."""

    def __init__(self, folder: Path, say: Tell) -> None:
        self.folder = folder
        self.say = say

    @cached_property
    def path(self) -> Path:
        """The new folder, which is made when it is first asked for."""
        now = time.strftime("%Y%m%d-%H%M%S")
        candidates = (self.folder / NAME / f"{now}-{n}" for n in count(1))
        path = next(candidate for candidate in candidates if not candidate.exists())
        path.mkdir(parents=True)
        for name in (manifest.NAME, CONFIG):  # with these, it opens as a run directory
            if (self.folder / name).exists():
                shutil.copy2(self.folder / name, path)
        self.say(f"The earlier files are kept in {path}")
        code.copy_to(path, self.folder, self.say)
        return path

    def copy(self, file: Path, reason: str) -> None:
        """Keep a copy of a file that is about to be rewritten, and tell the user why."""
        if reason:
            self.say(reason)
        if not file.exists():
            return
        if (self.path / file.name).exists():
            del self.path  # start another folder, so that the earlier copy is kept too
        shutil.copy2(file, self.path)

    def take_run(self) -> None:
        """Move all the run's files into the new folder."""
        unsaved = [f"{name}.unsaved" for name in DATA]
        drawn = [*drawn_figures(self.folder), FIGURE_LIST]
        # run.json goes last: until then, a crash leaves a directory that is still a valid run.
        for name in (*drawn, *DATA, *unsaved, CONFIG, manifest.NAME):
            if (self.folder / name).is_file():
                target = self.path / name
                if name == manifest.NAME:  # which says what is ours in code/
                    code.remove(self.folder)
                with held_open(self.folder / name):
                    (self.folder / name).replace(target)
