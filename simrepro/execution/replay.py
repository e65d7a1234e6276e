"""Solving one stored job again, for its matrices."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simrepro.config.load import load_stored
from simrepro.config.schemes import Declarations, MissingPlugin, Scheme, how_to_pass
from simrepro.errors import Failure, InputError, RunError, Tell
from simrepro.execution.pools import LocalPool, execute
from simrepro.execution.verification import difference
from simrepro.files import replacing
from simrepro.jobs.identity import JOB_ID, Series, all_series
from simrepro.jobs.job import Solved, solve_and_score
from simrepro.jobs.plan import Plan, make_plan
from simrepro.schemes.declaration import Scoring
from simrepro.store import moved_files, provenance
from simrepro.store.directory import earlier_run
from simrepro.store.stored import CONFIG, StoredRun
from simrepro.store.validity import Action, Request, Verdict, judge

ENDINGS = (".npz", ".mat")


class Found(NamedTuple):
    """A stored job that can be solved again, with the verdict on its scheme's rows."""

    plan: Plan
    series: Series
    trial: int
    verdict: Verdict


def arrays(solved: Solved) -> dict[str, Any]:
    """Return the arrays to save. `H` is the true channel, and `theta` is as the scheme set it."""
    job, trial, solution, result = solved
    true = trial.true
    has_sim = len(solution.theta) > 0
    is_bound = job.series.scheme.base.scoring == Scoring.BOUND
    channels = ["H"] if has_sim or is_bound else ["H", "H_direct"]
    names = ("F1", "F", *channels, "noise_w", "power_w", "theta0", "W0")
    found = {name: getattr(true, name) for name in names}
    if true.stack.S is not None:  # F is a block of it, and a stack's file may not hold both
        found["S"] = true.stack.S
        del found["F"]
    if trial.seen is not true:
        found |= {f"{name}_estimate": getattr(trial.seen, name) for name in channels}
    found["theta"] = solution.theta
    if has_sim:
        if trial.phase_errors is not None:
            found["theta_true"] = trial.built(solution.theta)
        found["G"] = trial.response(solution.theta)
    if true.states is not None:
        found["states"] = true.states
    found["transmission"] = true.stack.transmission
    found["W"] = solution.W
    found["trace"] = solution.trace if len(solution.trace) else np.array([result.asr_bits])
    found["asr_bits"] = result.asr_bits
    return found


def _stored_series(run: StoredRun, job_id: str) -> tuple[Series, int]:
    """Return the series and the trial that an id names."""
    match = JOB_ID.fullmatch(job_id.strip().lower())
    if match and int(match[2]) < run.config.trials:
        for series in run.series:
            if series.id == match[1]:
                return series, int(match[2])
    raise InputError(
        f"The config of {run.folder} has no job '{job_id}'. Copy an id from the 'job' column "
        f"of trials.csv, such as {run.series[0].job_id(0)}."
    )


def _with_code(scheme: Scheme, plugins: Declarations) -> Scheme:
    """Give a user's scheme its code. The copy in the run directory never runs unasked."""
    if not scheme.base.is_plugin:
        return scheme
    if scheme.base.name not in plugins:
        raise MissingPlugin(
            f"'{scheme.name}' is a plugin's scheme. {how_to_pass(scheme.base.name)}"
        )
    return replace(scheme, base=plugins[scheme.base.name])


def find(run: StoredRun, job_id: str, plugins: Declarations, warn: Tell) -> Found:
    """Return the job with this id, if all that it needs is as it was in the run."""
    series, trial = _stored_series(run, job_id)
    name = series.scheme.name
    config = load_stored(run.folder / CONFIG, run.manifest.stand_ins, on_move=warn)
    schemes = [_with_code(scheme, plugins) for scheme in config.schemes if scheme.name == name]
    plan = make_plan(replace(config, schemes=schemes))
    moved = moved_files.find(run.folder / CONFIG, run.manifest, plan)
    request = Request(redo=(), recheck=True, moved=moved)
    plan, verdicts = judge(earlier_run(run.folder, run.manifest), plan, request)
    verdict = verdicts[name]
    if verdict.is_edit:
        raise MissingPlugin(
            f"{verdict.reason}. Restore it, or run the config again. "
            "If a script passed the function, call simrepro.replay in that script."
        )
    with_todays_files = replace(plan.digests, code_versions=run.manifest.digests.code_versions)
    today = list(all_series(plan.config, with_todays_files))[series.sweep_point.number]
    if today.id != series.id:
        raise InputError(
            f"Job {job_id} needs a file, which has changed since the run. Restore it, or run the "
            f"config again.\n{verdict.reason if verdict.action == Action.REFUSE else ''}".rstrip()
        )
    return Found(plan, today, trial, verdict)


def replay(run: StoredRun, found: Found, warn: Tell) -> Solved:
    """Solve the job, and warn if that does not give its stored row."""
    job = replace(found.plan.job(found.series, found.trial), wants_trace=True)
    rows = run.rows(job.series.point, job.series.scheme.name)
    stored = rows[rows["trial"] == job.trial]  # empty if the job never finished
    with closing(LocalPool(1)) as pool:  # in a worker, so that Ctrl-C can stop it
        ((_, again),) = execute([job], pool, lambda message: None, solve_and_score)
        if isinstance(again, Failure):
            raise RunError(f"Job {job.id} failed: {again}.\n{again.traceback_text()}".rstrip())
        if len(stored):
            worker = provenance.environment()._replace(source_hash=provenance.source_hash())
            if differs := difference(run, job, stored, again.result, worker, pool):
                what, cause = differs
                known = found.verdict if found.verdict.action == Action.REDO else cause
                warn(f"the replay {what}: {known.reason}.")
    return again


def save(arrays: dict[str, Any], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        if path.suffix.lower() == ".mat":
            from scipy.io import savemat

            savemat(file, arrays)
        else:
            np.savez(file, **arrays)
