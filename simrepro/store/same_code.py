"""Keeping a plugin's job ids where its hash has changed, but its results have not.

A job id holds the hash that the plugin had when its first rows were stored. run.json also holds a
fingerprint, which leaves out comments and docstrings. While that stays, the ids stay.
"""

from dataclasses import replace

from simrepro.config.schemes import Scheme
from simrepro.jobs.identity import definition
from simrepro.jobs.job import plugin_of
from simrepro.jobs.plan import Plan
from simrepro.store.manifest import Manifest
from simrepro.values.readers import fold


def _stored_hash(old: Manifest, scheme: Scheme) -> str:
    return str(old.schemes.get(fold(scheme.name), {}).get("source", ""))


def is_same(old: Manifest, scheme: Scheme) -> bool:
    if not scheme.base.source:
        return False
    return old.fingerprints.get(fold(scheme.name)) == plugin_of(scheme).fingerprint


def may_be_same(old: Manifest, scheme: Scheme) -> bool:
    """Earlier releases hashed a function in another way, so only solving again can tell."""
    if not scheme.base.source or fold(scheme.name) in old.fingerprints:
        return False
    return plugin_of(scheme).is_function and _stored_hash(old, scheme) != ""


def as_stored(old: Manifest, scheme: Scheme) -> Scheme:
    """Return the scheme with the hashes that its stored rows have."""
    modules = dict(scheme.base.modules)
    if is_same(old, scheme):
        stored = old.inputs.get(fold(scheme.name), {})
        modules = {module: stored.get(module, now) for module, now in modules.items()}
    base = replace(scheme.base, source=_stored_hash(old, scheme), modules=modules)
    return replace(scheme, base=base)


def with_stored_ids(old: Manifest, plan: Plan) -> tuple[Plan, set[str]]:
    """Return the plan under the stored ids, and the schemes whose rows are yet to be confirmed."""
    schemes = list(plan.config.schemes)
    unconfirmed = set()
    with_stored_hashes = replace(plan.digests, stamps=old.digests.stamps)
    for index, scheme in enumerate(schemes):
        if may_be_same(old, scheme):
            if definition(scheme, with_stored_hashes) != old.schemes[fold(scheme.name)]:
                continue
            unconfirmed.add(scheme.name)
        elif not is_same(old, scheme):
            continue
        schemes[index] = as_stored(old, scheme)
    return replace(plan, config=replace(plan.config, schemes=schemes)), unconfirmed
