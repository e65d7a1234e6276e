"""The revision of each method that a stored row may rest on.

Raise one when the same call would give another result. The schemes whose rows called it are then
solved again, and no other. A built-in scheme has its revision in its declaration.
"""

from simrepro.schemes.catalogue import BUILT_IN

# run.json holds these names.
MAXIMIZE = "maximize"
STATE_SEARCH = "the search over the states"

OF_STEPS = {MAXIMIZE: 3, STATE_SEARCH: 1}  # the methods that are no schemes


def revisions() -> dict[str, int]:
    """Return all of them, by name."""
    return {name: base.revision for name, base in BUILT_IN.items()} | OF_STEPS
