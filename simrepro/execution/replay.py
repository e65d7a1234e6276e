"""Solving one stored job again, for its matrices."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from simrepro.config.load import load
from simrepro.config.schemes import Declarations, how_to_pass
from simrepro.errors import Failure, InputError, RunError, Tell
from simrepro.execution.pools import LocalPool, execute
from simrepro.execution.recheck import differences, why_it_differs
from simrepro.files import replacing
from simrepro.jobs.identity import JOB_ID, all_series
from simrepro.jobs.job import Job, Solved, solve_and_score
from simrepro.jobs.plan import make_plan
from simrepro.schemes.declaration import Scoring
from simrepro.store.stored import CONFIG, StoredRun
from simrepro.values.readers import fold

ENDINGS = (".npz", ".mat")


def arrays(solved: Solved) -> dict[str, Any]:
    """Return what a file gets. The plain names are the true channel and the phases as set."""
    job, trial, solution, result = solved
    true, seen, built = trial.true, trial.seen, trial.built(solution.theta)
    has_no_sim = job.series.scheme.base.scoring == Scoring.WITHOUT_SIM
    channels = ["H", "H_direct"] if has_no_sim else ["H"]
    names = ("F1", "F", *channels, "noise_w", "power_w", "theta0", "W0")
    return {
        **{name: getattr(true, name) for name in names},
        **{f"{name}_estimate": getattr(seen, name) for name in channels if seen is not true},
        "theta": solution.theta,
        **({} if built is solution.theta else {"theta_true": built}),
        **({"G": trial.response(solution.theta)} if len(solution.theta) else {}),
        **({} if true.states is None else {"states": true.states}),
        "transmission": true.stack.transmission,
        "W": solution.W,
        "trace": solution.trace if len(solution.trace) else np.array([result.asr_bits]),
        "asr_bits": result.asr_bits,
    }


def find(run: StoredRun, job_id: str, plugins: Declarations, warn: Tell) -> Job:
    match = JOB_ID.fullmatch(job_id.strip().lower())
    series = next((s for s in run.series if match and s.id == match[1]), None)
    if not match or series is None or int(match[2]) >= run.config.trials:
        raise InputError(
            f"The config of {run.folder} has no job '{job_id}'. Copy an id from the 'job' column "
            f"of trials.csv, such as {run.series[0].job_id(0)}."
        )
    scheme, base = series.scheme, series.scheme.base
    if base.source and base.name not in plugins:
        raise InputError(f"'{scheme.name}' is a plugin's scheme. {how_to_pass(base.name)}")
    base, name = plugins[base.name] if base.source else base, fold(scheme.name)
    plan = make_plan(load(run.folder / CONFIG, plugins=run.manifest.stand_ins, warn=warn))
    with_todays_files = replace(plan.digests, stamps=run.manifest.digests.stamps)
    now = list(all_series(plan.config, with_todays_files))[run.series.index(series)]
    before, inputs = run.manifest.inputs.get(name, {}), plan.inputs(now.scheme) | dict(base.modules)
    changed = [what for what in inputs if before.get(what, inputs[what]) != inputs[what]]
    if now.id != series.id:
        changed.append("a file")
    if name in run.manifest.inputs and base.stamp != run.manifest.digests.stamps[name]:
        raise InputError(
            f"The plugin behind '{scheme.name}' has changed since the run, or is passed in another "
            "way. Restore it. If a script passed the function, call simrepro.replay in that script."
        )
    if changed:
        raise InputError(
            f"Job {job_id} needs {changed[0]}, which has changed since the run. "
            "Restore it, or run the config again."
        )
    job = plan.job(replace(now, scheme=replace(now.scheme, base=base)), int(match[2]))
    return replace(job, wants_trace=True)


def replay(run: StoredRun, job: Job, warn: Tell) -> Solved:
    rows = run.rows(job.series.point, job.series.scheme.name)
    with closing(LocalPool(1)) as pool:  # in a worker, so that Ctrl-C can stop it
        ((_, again),) = execute([job], pool, lambda message: None, solve_and_score)
        if isinstance(again, Failure):
            raise RunError(f"Job {job.id} failed: {again}.\n{again.traceback_text()}".rstrip())
        for row in rows[rows["trial"] == job.trial]:
            if "asr_bits" in differences(row, again.result):
                cause = why_it_differs(run, job, row, again.result, pool)
                rates = f"{row['asr_bits']:.4f} bit/s/Hz for this job, the replay"
                warn(f"the run has {rates} {again.result.asr_bits:.4f}: {cause and cause.text}.")
    return again


def save(arrays: dict[str, Any], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        if path.suffix.lower() == ".mat":
            from scipy.io import savemat

            savemat(file, arrays)
        else:
            np.savez(file, **arrays)
