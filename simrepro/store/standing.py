"""The schemes of a stored run whose rows may mix two revisions of a method."""

from collections.abc import Iterable

from simrepro.config.schemes import Scheme
from simrepro.store.manifest import Manifest
from simrepro.store.validity import revised_call


def of_mixed_revisions(stored: Manifest, schemes: Iterable[Scheme]) -> list[str]:
    """Return the schemes to whose rows an earlier release may have added some of its own."""
    if not stored.earlier_top_up:
        return []
    return [scheme.name for scheme in schemes if revised_call(stored, scheme)]
