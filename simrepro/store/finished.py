"""Which jobs of a plan a run directory has finished, and which are missing."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from simrepro.jobs.identity import Series
from simrepro.jobs.job import Job
from simrepro.jobs.plan import Plan
from simrepro.store import traces, trials
from simrepro.store.journal import latest


class _TrialSet:
    """Trial numbers, as a byte for each up to the largest. A waiting job takes no memory."""

    def __init__(self, numbers: list[int]) -> None:
        self.flags = np.bincount(numbers).astype(np.uint8).tobytes() if numbers else b""

    def __contains__(self, trial: int) -> bool:
        return trial < len(self.flags) and self.flags[trial] == 1

    def __len__(self) -> int:
        return self.flags.count(1)


class Finished:
    """The rows of a directory, as they were when this object was made."""

    def __init__(self, folder: Path, plan: Plan, reported: list[str]) -> None:
        self.plan = plan
        self.rows = trials.read(latest(folder / trials.NAME), reported)
        stored_traces = traces.read(latest(folder / traces.NAME)) if plan.traced else {}
        self.has_row: dict[str, _TrialSet] = {}  # by series
        self.is_done: dict[str, _TrialSet] = {}  # which takes a trace too, where one is wanted
        for series in plan.series:
            stored = self.rows.of(series.id)["trial"].astype(int)
            numbers = stored[stored < plan.config.trials].tolist()
            self.has_row[series.id] = _TrialSet(numbers)
            if series.id in plan.traced:
                numbers = [trial for trial in numbers if trial in stored_traces.get(series.id, {})]
            self.is_done[series.id] = _TrialSet(numbers)

    def count_missing(self) -> list[tuple[Series, int]]:
        """Return the series that lack jobs, each with how many."""
        trial_count = self.plan.config.trials
        counts = [(one, trial_count - len(self.is_done[one.id])) for one in self.plan.series]
        return [(series, count) for series, count in counts if count]

    def missing(self) -> Iterator[Job]:
        """Yield the jobs trial by trial, so that a partial run has every point and scheme."""
        unfinished = [series for series, _ in self.count_missing()]
        unfinished.sort(key=lambda series: -series.size)  # so that no core ends a large job alone
        for trial in range(self.plan.config.trials):
            for series in unfinished:
                if trial not in self.is_done[series.id]:
                    yield self.plan.job(series, trial)
