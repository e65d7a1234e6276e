"""Telling the user of failed jobs: each kind of failure once, and then how often it came again."""

import re
from collections import Counter
from typing import NamedTuple

from simrepro.config.points import describe
from simrepro.errors import Failure, Frame, counted
from simrepro.jobs.job import Job
from simrepro.terminal.messages import say

KINDS_SHOWN = 20


class _Kind(NamedTuple):
    """What the failures that share one report have in common."""

    scheme: str
    frames: tuple[Frame, ...]
    message: str  # without its numbers, which differ from trial to trial


class Failures:
    """Counts the failed jobs of a run, and prints the first of each kind."""

    def __init__(self, varied_keys: list[str]) -> None:
        self.varied_keys = varied_keys
        self.counts: Counter[_Kind] = Counter()
        self.shown: dict[_Kind, str] = {}  # each with the id of its first job

    def add(self, job: Job, failure: Failure) -> None:
        message = re.sub(r"[0-9.e+-]+", "", str(failure))
        kind = _Kind(job.series.scheme.name, failure.frames, message)
        self.counts[kind] += 1
        if self.counts[kind] == 1 and len(self.shown) < KINDS_SHOWN:
            self.shown[kind] = job.id
            self._show(job, failure)

    def _show(self, job: Job, failure: Failure) -> None:
        values = job.series.values
        point = {key: values[key] for key in self.varied_keys if key in values}
        where = describe(point | {"trial": job.trial})
        reason = str(failure).rstrip(".")
        say(f"error: job {job.id} ({job.series.scheme.name}, {where}) failed: {reason}.")
        if failure.frames:
            say(failure.traceback_text().rstrip())

    def close(self) -> None:
        for kind, first_job in self.shown.items():
            if repeats := self.counts[kind] - 1:
                say(f"{counted(repeats, 'more job')} of '{kind.scheme}' failed as {first_job} did.")
        others = sum(count for kind, count in self.counts.items() if kind not in self.shown)
        if others:
            say(f"{counted(others, 'job')} failed with other errors, which are not shown.")
