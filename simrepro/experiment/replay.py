"""Solving one stored job again, for its matrices."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from simrepro.errors import InputError, RunError
from simrepro.experiment.identity import JOB_ID
from simrepro.experiment.job import Failure, Job, solve_and_score
from simrepro.experiment.plan import make_plan
from simrepro.experiment.plugins import Plugin
from simrepro.experiment.pools import LocalPool
from simrepro.files import replacing
from simrepro.store.stored import StoredRun
from simrepro.version import NUMERICS

ENDINGS = (".npz", ".mat")


def _find(run: StoredRun, job_id: str, plugins: dict[str, Plugin]) -> Job:
    match = JOB_ID.fullmatch(job_id.strip().lower())
    series = next((s for s in run.series if match and s.id == match[1]), None)
    if not match or series is None or int(match[2]) >= run.config.trials:
        raise InputError(
            f"The config of {run.folder} has no job '{job_id}'. Copy an id from the 'job' column "
            f"of trials.csv, such as {run.series[0].job_id(0)}."
        )
    if series.scheme.method == "plugin" and series.scheme.base not in plugins:
        raise InputError(f"'{series.scheme.name}' is a plugin's scheme. Add --plugin FILE.py.")
    plan = make_plan(run.config.model_copy(update={"schemes": [series.scheme]}), plugins)
    if all(current.id != series.id for current in plan.series):
        raise InputError(
            f"The plugin or channel file of job {job_id} has changed since the run. "
            "Restore it, or run the config again."
        )
    return plan.job(series, int(match[2]))


def _arrays(job: Job) -> dict[str, Any] | Failure:
    outcome = solve_and_score(job)
    if isinstance(outcome, Failure):
        return outcome
    problem, solution, result = outcome
    names = ("F1", "F", "H", "noise_w", "power_w", "theta0", "W0")
    asr = sum(result.user_rates)
    return {
        **{name: getattr(problem, name) for name in names},
        **({"H_direct": problem._direct} if job.series.scheme.method == "digital" else {}),
        "theta": solution.theta,
        "W": solution.W,
        "trace": solution.trace if len(solution.trace) else np.array([asr]),
        "asr_bits": asr,
    }


def replay(
    run: StoredRun, job_id: str, plugins: dict[str, Plugin], warn: Callable[[str], None]
) -> dict[str, Any]:
    job = _find(run, job_id, plugins)
    try:
        with closing(LocalPool(1)) as pool:  # in a worker, so that Ctrl-C can stop it
            arrays: dict[str, Any] | Failure = pool.submit(_arrays, job).result()
    except BrokenExecutor:
        arrays = Failure("its worker died")
    if isinstance(arrays, Failure):
        raise RunError(f"Job {job.id} failed: {arrays.reason}.")
    rows = run.rows(job.series.point, job.series.scheme.name)
    for stored in rows["asr_bits"][rows["trial"] == job.trial]:
        if not np.isclose(stored, arrays["asr_bits"], rtol=1e-6):
            cause = "release" if run.record.numerics != NUMERICS else "CPU or library build"
            warn(
                f"the run has {stored:.4f} bit/s/Hz for this job, the replay "
                f"{arrays['asr_bits']:.4f}. Another {cause} can lead to another local optimum."
            )
    return arrays


def save(arrays: dict[str, Any], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        if path.suffix.lower() == ".mat":
            from scipy.io import savemat

            savemat(file, arrays)
        else:
            np.savez(file, **arrays)
