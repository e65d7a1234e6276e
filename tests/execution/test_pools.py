import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from itertools import count, islice
from multiprocessing import get_context

import pytest
import threadpoolctl
from helpers import numbers

from simrepro.execution import pools
from simrepro.execution.progress import Forecast
from simrepro.store import trials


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


def test_jobs_are_drawn_only_as_there_is_room():
    jobs = count()
    with ThreadPoolExecutor(2) as executor:
        pool = pools.Pool(executor, workers=2)
        assert len(list(islice(pools.execute(jobs, pool, print, str), 50))) == 50
    assert next(jobs) <= 50 + pool.window


def test_the_forecast_weighs_jobs_by_their_cost():
    forecast = Forecast({"cheap": 10, "dear": 10}, sizes={"cheap": 1, "dear": 50})
    forecast.add("cheap", 0.02)
    assert forecast.seconds_left(elapsed=0.01) == pytest.approx((9 * 0.02 + 10 * 1.0) / 2)
    forecast.add("dear", 2.0)
    assert forecast.seconds_left(elapsed=1.01) == pytest.approx(9 * 1.01)


def test_slurms_share_of_the_cores(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 64)
    for granted, expected in (("3", 3), ("100", 64), ("", 64), ("0", 64)):
        monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
        assert pools.core_count() == expected


def test_a_worker_that_has_grown_is_not_restarted():
    def grow():
        sys.ballast = getattr(sys, "ballast", None) or b"x" * 400_000_000
        time.sleep(1.1)  # loky looks once a second
        return os.getpid()

    with closing(pools.LocalPool(1)) as pool:
        assert len({pool.submit(task).result() for task in (os.getpid, grow, os.getpid)}) == 1


def test_a_resume_reads_the_rows_once_and_starts_no_worker(run, monkeypatch):
    run()
    reads, read = [], trials.read
    monkeypatch.setattr(trials, "read", lambda *given: reads.append(given) or read(*given))
    monkeypatch.setattr(pools.LocalPool, "_start", pytest.fail)
    assert run(executor=None, plot=True).solved == 0
    assert len(reads) == 1


def test_blas_has_one_thread_in_a_job_whichever_thread_came_first():
    if not threadpoolctl.threadpool_info():
        pytest.skip("threadpoolctl does not know this BLAS, as with Apple's Accelerate")
    script = """
import simrepro, threadpoolctl
from concurrent.futures import ThreadPoolExecutor
def mine(problem):
    import scipy.linalg
    print({library["num_threads"] for library in threadpoolctl.threadpool_info()})
    return problem.theta0, problem.W0
simrepro.draw_problem()
config = {"trials": 1, "schemes": "mine"}
simrepro.run(config, plugins=mine, executor=ThreadPoolExecutor(1), plot=False)
"""
    two_threads = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=two_threads, text=True)
    assert printed == "{1}\n"
