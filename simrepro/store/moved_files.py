"""Recognising the data files of a run that has moved to another folder or system."""

from dataclasses import replace

from simrepro.jobs.plan import Plan
from simrepro.store.manifest import Manifest


def with_stored_hashes(old: Manifest, plan: Plan) -> Plan:
    """Return the plan with the stored hash of each file that only another system has changed."""
    known = set(old.files.values())
    by_portable = {exact: exact for exact in known} | old.portable  # the two are mostly the same
    option_files = {
        path: exact if exact in known else by_portable.get(plan.portable[path], exact)
        for path, exact in plan.option_files.items()
    }
    return replace(plan, option_files=option_files, files=replace(plan.files, stored=old.files))
