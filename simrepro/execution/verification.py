"""Verifying stored rows: a few of their jobs are solved again, and the results are compared.

This finds the changes that no hash shows, such as in a file that a scheme opens by itself, and
tells whether a change in simrepro's source matters. store/validity.py decides what follows.
"""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from math import isfinite, isnan

from simrepro.config.points import has_states
from simrepro.errors import Tell
from simrepro.execution.pools import Pool
from simrepro.execution.recheck import diagnose, solve_afresh, spread
from simrepro.execution.worker import Outcome, replies
from simrepro.jobs.identity import Series
from simrepro.jobs.job import Job, Result
from simrepro.store.provenance import Environment
from simrepro.store.stored import StoredRun
from simrepro.store.trials import COUNTS, Trials, rate_cells
from simrepro.store.validity import Action, Verdict, judge_difference, revised_call
from simrepro.store.writer import Writer
from simrepro.terminal.commands import quoted

Sample = dict[Job, Trials]  # each job with its one stored row


def _kept(reason: str, scheme: str) -> str:
    return f"{reason}. Its rows are kept. To solve them again, add --redo {quoted(scheme)}"


def announce(writer: Writer, say: Tell, warn: Tell) -> None:
    """Warn of kept rows that may be wrong, and say why built-in schemes are verified."""
    messages = {}
    for scheme in writer.plan.config.schemes:
        action, reason, *_ = writer.verdicts[scheme.name]
        if action == Action.KEEP and reason:
            messages[_kept(reason, scheme.name) if scheme.base.is_plugin else f"{reason}."] = warn
        elif action == Action.VERIFY and not scheme.base.is_plugin:
            messages[f"note: {reason}, so a few jobs are solved again to verify them."] = say
    for message, tell in messages.items():
        tell(message)


def _kind(series: Series) -> tuple[object, ...]:
    """Return what the series that run the same parts of the code have in common."""
    values = series.values
    may_reflect = values["layer_reflection_db"] != "none" or bool(values["stack"])
    return series.scheme.name, values["architecture"], has_states(values), may_reflect


def sample(writer: Writer) -> Sample:
    """Return a few stored jobs of each kind to verify, spread over the points and the trials."""
    run = writer.stored()
    by_kind = defaultdict(list)
    for series in writer.plan.series:
        if series.id in writer.verdicts[series.scheme.name].series:
            rows = run.rows(series.point, series.scheme.name)
            if len(rows):
                by_kind[_kind(series)].append((series, rows))
    chosen = {}
    for group in by_kind.values():
        candidates = [
            (series, rows[[index]])
            for series, rows in spread(group)
            for index in spread(range(len(rows)))
        ]
        for series, row in spread(candidates):
            job = writer.plan.job(series, int(row["trial"][0]))
            chosen[replace(job, wants_trace=False)] = row
    return chosen


def _rounding_error(stored: float, rate: float) -> float:
    """Return how far a spreadsheet may have moved a number, if it has rounded a rate to `rate`.

    A computed rate has about 16 digits, so it shows how many decimals or digits were kept.
    """
    if not isfinite(stored):
        return 0
    _, digits, last_decimal = Decimal(repr(rate)).as_tuple()
    kept = len(digits)
    if kept <= 15 and abs(stored) < 1e-4:  # we write 1.234e-05, which Excel saves as 1.23E-05
        kept = min(kept, 3)
    number = Decimal(repr(stored)).normalize()
    last_kept = max(int(last_decimal), number.adjusted() + 1 - kept)
    return 10.0 ** min(last_kept, int(number.as_tuple().exponent)) / 2


def difference(
    run: StoredRun, job: Job, row: Trials, outcome: Outcome, worker: Environment, pool: Pool
) -> tuple[str, Verdict] | None:
    """Say how an outcome differs from the job's stored row, and give the verdict that follows."""
    scheme = job.series.scheme
    (cells,) = row
    rates = {"asr_bits": float(cells["asr_bits"]), **rate_cells(cells["user_rate_bits"].tolist())}
    names = ["power_used_w"] if scheme.base.is_plugin else ["power_used_w", *COUNTS]
    measured = rates | {name: float(cells[name]) for name in names}
    stored = {name: value for name, value in measured.items() if not isnan(value)}  # an older row
    stored |= {name: float(cells[name]) for name in run.manifest.reported}

    errors = {}
    if cells["active_users"]:  # or else the rate is 0 by nature, and not by rounding
        is_exact = isinstance(outcome, Result) and outcome.asr_bits == rates["asr_bits"]
        for name in stored.keys() & rates.keys() if is_exact else stored:
            errors[name] = _rounding_error(stored[name], rates.get(name, rates["asr_bits"]))
    fault = diagnose(job, stored, outcome, pool, errors)
    if fault is None:
        return None
    if fault.cause:
        return fault.found, Verdict(Action.KEEP, fault.cause)
    return fault.found, judge_difference(run.manifest, scheme, worker)


def revised_calls(writer: Writer) -> dict[str, Verdict]:
    """Return REDO for each scheme that was just seen to call a method of another revision."""
    schemes = writer.plan.config.schemes
    return {one.name: verdict for one in schemes if (verdict := revised_call(writer.manifest, one))}


def verify(writer: Writer, chosen: Sample, pool: Pool, warn: Tell) -> None:
    """Solve the chosen jobs. Archive a scheme's rows if they differ, or warn if that is unclear."""
    run = writer.stored()
    verified = {job.series.scheme.name for job in chosen}
    verdicts: dict[str, Verdict] = {}
    solved = list(replies(chosen, pool, warn, solve_afresh))
    for job, reply in solved:
        name = job.series.scheme.name
        if isinstance(reply.outcome, Result):
            writer.note_calls(job, reply.outcome)
        if reply.environment.source_hash != run.manifest.verified_with:
            verified.discard(name)
        if name in verdicts:
            continue
        if differs := difference(run, job, chosen[job], reply.outcome, reply.environment, pool):
            what, verdict = differs
            action = Action.REDO if writer.verdicts[name].needs_proof else verdict.action
            verdicts[name] = Verdict(action, f"'{name}' now {what}: {verdict.reason}")
    verdicts |= revised_calls(writer)
    for name, verdict in sorted(verdicts.items()):
        if verdict.action == Action.KEEP:
            warn(_kept(verdict.reason, name))
    if verdicts:
        writer.prepare(verdicts)
    for job, reply in solved:
        if job.series.scheme.name not in verdicts:
            writer.note_imports(job, reply.imported)
    writer.confirm(verified - verdicts.keys())
