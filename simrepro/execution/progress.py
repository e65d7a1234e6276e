"""The progress bar, on stderr."""

import io
import sys
import time
from collections import Counter
from collections.abc import Mapping

from tqdm import tqdm

from simrepro.jobs.identity import Series
from simrepro.terminal.streams import optional


class Forecast:
    """An estimate of the time left, from what a job of each series has cost so far."""

    def __init__(self, left: Mapping[str, int], sizes: Mapping[str, float]) -> None:
        # All of these go by the id of a series.
        self.left = dict(left)  # jobs
        self.sizes = sizes  # a first guess at the cost of a job
        self.done: Counter[str] = Counter()
        self.spent: dict[str, float] = {}  # seconds

    def add(self, series: str, seconds: float) -> None:
        self.left[series] -= 1
        self.done[series] += 1
        self.spent[series] = self.spent.get(series, 0) + seconds

    def seconds_left(self, elapsed: float) -> float:
        spent = sum(self.spent.values())
        size_done = sum(self.sizes[series] * count for series, count in self.done.items())

        def cost(series: str) -> float:
            if series in self.spent:
                return self.spent[series] / self.done[series]
            return spent / size_done * self.sizes[series]

        work_left = sum(count * cost(series) for series, count in self.left.items())
        return work_left * elapsed / spent  # less than the work, where several workers share it


class _Lines(io.TextIOBase):
    """Writes each state of the bar on a line of its own."""

    def write(self, text: str) -> int:
        if text.strip():
            print(text.strip(), file=optional(sys.stderr), flush=True)
        return len(text)


class Progress:
    """The progress bar of a run, with the estimated time left."""

    OVERHEAD_SECONDS = 1e-3  # what any job costs beside its solve

    def __init__(self, left: list[tuple[Series, int]], total: int, show: bool) -> None:
        counts = {series.id: count for series, count in left}
        sizes = {series.id: series.size for series, _ in left}
        self.forecast = Forecast(counts, sizes)
        self.started = time.monotonic()
        self.refreshed = self.started
        stream = optional(sys.stderr)
        is_log = not stream.isatty()  # which gets whole lines, and fewer
        self.bar = tqdm(
            total=total,
            initial=total - sum(counts.values()),
            disable=not show,
            file=_Lines() if is_log else stream,
            mininterval=15 if is_log else 0.5,
            maxinterval=60,
            miniters=1,
            dynamic_ncols=not is_log,
            bar_format="{percentage:3.0f}%|{bar}| {n}/{total} jobs [{elapsed}{postfix}]",
        )

    def advance(self, series: Series, seconds: float) -> None:
        self.forecast.add(series.id, seconds + self.OVERHEAD_SECONDS)
        now = time.monotonic()
        if now - self.refreshed >= 0.5:
            left = self.forecast.seconds_left(now - self.started)
            self.bar.set_postfix_str(f"ETA {tqdm.format_interval(left)}", refresh=False)
            self.refreshed = time.monotonic()
        self.bar.update()

    def close(self) -> None:
        self.bar.set_postfix_str("", refresh=False)
        self.bar.close()
