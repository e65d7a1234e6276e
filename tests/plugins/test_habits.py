"""Ordinary set-ups and habits of research code."""

import json
import logging
import os
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, TINY, cli, numbers, read_csv

from simrepro import InputError
from simrepro.config.quantities import fault_of_name
from simrepro.execution import pools
from simrepro.plugins import libraries
from simrepro.schemes.catalogue import BUILT_IN

RUN = f"run = simrepro.run({TINY}, 'out', plugins=mine, jobs=1, plot=False, progress=False)"


def script(text, **environment):
    """Run `mine` from a script, in a new process."""
    Path("s.py").write_text(f"import simrepro\n{text}\n{RUN}\nprint(run.solved, run.failed)")
    done = subprocess.run(
        [sys.executable, "s.py"],
        capture_output=True,
        text=True,
        timeout=200,
        env=os.environ | environment,
    )
    assert done.returncode == 0, done.stderr
    return done


LIBRARIES = """
import dataclasses, logging, sys
import numpy as np
from scipy.stats import norm
from tqdm import trange
sys.path.append("target")
from tool import GENERATOR, HANDLE
logging.basicConfig(level=logging.INFO, format="%(name)s says %(message)s")
np.random.rand()
frozen = norm(0, 2)
def unit(z): return z / abs(z)
@dataclasses.dataclass
class Settings:
    project: object = unit
def mine(problem):
    for _ in trange(1, disable=True):
        logging.info("trial %d", problem.trial)
    problem.report(seen=norm.ppf(0.95) + frozen.rvs(), held=bool(GENERATOR and HANDLE))
    return Settings().project(dataclasses.replace(problem).theta0), problem.W0
"""


def test_a_script_with_library_objects_logging_and_tqdm():
    Path("target/tool-1.dist-info").mkdir(parents=True)  # as pip install --target leaves it
    Path("target/tool-1.dist-info/RECORD").write_text("tool.py,,\n")
    tool = "import numpy\nGENERATOR = numpy.random.default_rng()\nHANDLE = (n for n in [1])"
    Path("target/tool.py").write_text(tool)
    first, second = script(LIBRARIES), script(LIBRARIES)
    assert (first.stdout, second.stdout) == ("2 0\n", "0 0\n")
    assert first.stderr.splitlines() == ["root says trial 0", "root says trial 1"]
    assert not second.stderr
    assert json.loads(Path("out/run.json").read_text())["inputs"] == {"mine": {}}


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_the_standard_library_through_a_link():
    Path("linked").symlink_to(Path(os.__file__).parent)
    assert not libraries.is_user_path(str(Path("linked/dataclasses.py").absolute()))
    assert libraries.is_user_path(str(Path("linked.py").absolute()))


def test_the_precision_of_an_unused_library_does_not_count(run, monkeypatch):
    def mine(problem):
        return problem.theta0, problem.W0

    def with_jax(problem):
        if problem.trial < 0:
            import jax.numpy  # noqa: F401
        return problem.theta0, problem.W0

    config = TINY | {"schemes": ["mine", "with_jax"]}
    run(config, plugins=[mine, with_jax])
    monkeypatch.setattr("simrepro.plugins.loading.in_double_precision", lambda: ("jax",))
    assert run(config, plugins=[mine, with_jax]).solved == 2


POOL = """
import multiprocessing, numba, simrepro
def half(x): return x / 2
@numba.njit(cache=True)
def one(): return 1.0
@simrepro.scheme("mine")
def mine(problem):
    with multiprocessing.Pool(1) as pool:
        problem.report(seen=sum(pool.map(half, [1, 2])) * one())
    return problem.theta0, problem.W0
"""


def run_file(name, code, **options):
    Path(name).write_text(POOL)
    Path("c.yaml").write_text(json.dumps(TINY | {"trials": 1}))
    return cli("run", "c.yaml", "--plugin", name, "--out", "out", "--no-plot", code=code, **options)


def test_a_pool_and_numbas_cache_in_a_plugin_file():
    assert "semaphore" not in run_file("own.py", code=0).stderr
    assert numbers("out")[0]["seen"] == "1.5"
    by_hand = [sys.executable, "-c", "import own; print(own.one())"]
    assert subprocess.check_output(by_hand, text=True) == "1.0\n"


def test_a_pool_that_cannot_work_fails_at_once():
    without_asserts = os.environ | {"PYTHONOPTIMIZE": "1"}  # as Windows' embedded Python is built
    assert "use a plain loop" in run_file("own.v2.py", code=1, env=without_asserts).stderr
    assert "use a plain loop" in script(POOL).stderr


def test_the_variable_that_cannot_be_sent_is_named(run):
    text = "BATCHES = (n for n in [1])\ndef load(): return next(BATCHES)\ndef mine(p): load()"
    namespace = {"__name__": "__main__"}
    exec(text, namespace)
    with pytest.raises(InputError, match="because of 'BATCHES', which load uses"):
        run(TINY, plugins=namespace["mine"])


@pytest.mark.parametrize("is_local", [True, False])
def test_a_large_array_does_not_travel_with_the_jobs(run, monkeypatch, is_local):
    data = np.arange(10.0**5)

    def mine(problem):
        problem.report(seen=data[problem.trial])
        return problem.theta0, problem.W0

    sizes = []
    submit = pools.Pool.submit

    def measured(pool, *arguments):
        sizes.append(len(pickle.dumps(arguments)))
        return submit(pool, *arguments)

    monkeypatch.setattr(pools.Pool, "submit", measured)
    with ProcessPoolExecutor(1, get_context("spawn")) as processes:
        done = run(TINY, plugins=mine, jobs=1, executor=None if is_local else processes)
    assert [row["seen"] for row in done.trials] == [0, 1]
    assert max(sizes) < data.nbytes / 10


def test_log_lines_reach_the_callers_handlers_even_from_a_failed_job(run, caplog):
    def mine(problem):
        logging.getLogger("mine").debug("hidden")
        logging.getLogger("mine").info("trial %d", problem.trial)
        return problem.theta0, problem.W0 / (1 // problem.trial)

    with caplog.at_level(logging.INFO, "mine"):
        assert run(TINY, plugins=mine, executor=None, jobs=1).failed == 1
    assert caplog.messages == ["trial 0", "trial 1"]


def test_the_workers_cpu_is_recorded(run, monkeypatch):
    monkeypatch.setattr("simrepro.store.provenance.cpu_name", lambda: "Login node")
    run(executor=None, jobs=1, trials=1)
    for cpus in json.loads(Path("out/run.json").read_text())["cpus"].values():
        assert len(cpus) == 1
        assert cpus != ["Login node"]


def names_in_our_files():
    """Return every word that a file of any release, or a built-in scheme, has as a name."""
    names = {"plugin", "source", "revision", "Method", "scheme_name", "user_rate_bits"}
    for path in (ROOT / "tests/data").glob("*/*.csv"):
        names.update(read_csv(path)[0])
    for path in (ROOT / "tests/data").glob("*/run.json"):
        manifest = json.loads(path.read_text())
        names.update(manifest, *manifest["schemes"].values())
    for scheme in BUILT_IN.values():
        names.update(scheme.identity, scheme.options)
    return sorted(name for name in names if not fault_of_name(name))


@pytest.mark.parametrize("start", range(3))
def test_any_name_is_stored_or_refused(run, start):
    names = names_in_our_files()[start::3]

    def mine(problem):
        problem.report(**dict.fromkeys(names, 7))
        return problem.theta0, problem.W0

    others = ["random-phases", "single-w-first", {"name": "joint", "starts": 2}]
    run(TINY | {"schemes": others}, trials=1)
    config = TINY | {"schemes": [*others, "mine"]}
    assert [run(config, plugins=mine).solved for _ in range(2)] == [5, 0]
    for row in numbers("out"):
        assert {row[name] for name in names} == {"7.0" if row["scheme"] == "mine" else ""}
    summary = read_csv("out/summary.csv")
    assert {summary[-1][f"mean_{name}"] for name in names} == {"7.0"}
    assert {row["trials"] for row in summary} == {"2"}


def test_a_directory_that_a_reported_name_once_stopped_goes_on(run):
    def mine(problem):
        problem.report(method=2)
        return problem.theta0, problem.W0

    run(TINY | {"schemes": ["random-phases"]})
    header, *rows = Path("out/trials.csv").read_text().splitlines()
    stopped = [f"{header},method", *(f"{row},random-phases" for row in rows)]
    Path("out/trials.csv").write_text("\n".join(stopped) + "\n")
    assert run(TINY | {"schemes": ["random-phases", "mine"]}, plugins=mine).solved == 2
    assert sorted(row["method"] for row in numbers("out")) == ["", "", "2.0", "2.0"]
