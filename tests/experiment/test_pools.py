from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import count, islice
from multiprocessing import get_context

import pytest
from helpers import numbers

from simrepro.experiment import pools
from simrepro.experiment.progress import Forecast


def test_results_do_not_depend_on_who_runs_them(run):
    # At this size the proposed scheme is chaotic: one different bit would show.
    options = {"overrides": {"atoms": 49, "power_dbm": 30, "sweep.layers": 5}}
    run(out="thread", **options)
    run(out="one", executor=None, jobs=1, **options)
    run(out="three", executor=None, jobs=3, **options)
    with (
        ProcessPoolExecutor(2, get_context("spawn")) as processes,
        ThreadPoolExecutor(3) as threads,
    ):
        run(out="processes", executor=processes, **options)
        run(out="threads", executor=threads, **options)
    for out in ("one", "three", "processes", "threads"):
        assert numbers(out) == numbers("thread")


def test_jobs_are_drawn_only_as_there_is_room(monkeypatch):
    monkeypatch.setattr(pools, "run_job", str)
    jobs = count()
    with ThreadPoolExecutor(2) as executor:
        pool = pools.Pool(executor, workers=2)
        assert len(list(islice(pools.execute(jobs, pool, print), 50))) == 50
    assert next(jobs) <= 50 + pool.window


def test_the_forecast_weighs_jobs_by_their_cost():
    forecast = Forecast({"cheap": 10, "dear": 10}, sizes={"cheap": 1, "dear": 50})
    forecast.add("cheap", 0.02)
    assert forecast.seconds_left(elapsed=0.01) == pytest.approx((9 * 0.02 + 10 * 1.0) / 2)
    forecast.add("dear", 2.0)
    assert forecast.seconds_left(elapsed=1.01) == pytest.approx(9 * 1.01)
