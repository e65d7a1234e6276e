"""Keeping apart what `@njit(cache=True)` stores for different versions of a user's code.

numba judges its cache by the function's own file, as that is on disk now. A scheme runs the source
that the run read at its start, and its machine code holds parts of the user's other modules too.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from numba.core.caching import CacheImpl

Sources = Callable[[], Mapping[str, bytes]]  # gives the source that runs, by its file's path


@dataclass(eq=False)
class _BySource:
    """A cache locator for numba that puts a hash of all the sources into the file's name."""

    sources: Sources

    def from_function(self, function: Any, path: str) -> Any:
        sources = self.sources()
        if path not in sources:
            return None
        hashes = sorted(hashlib.sha256(source).digest() for source in sources.values())
        version = hashlib.sha256(b"".join(hashes)).hexdigest()[:12]
        for kind in CacheImpl._locator_classes:
            if not isinstance(kind, _BySource) and (locator := kind.from_function(function, path)):
                name = f"{locator.get_disambiguator()}-{version}"
                locator.get_disambiguator = lambda name=name: name
                return locator
        return None


@contextmanager
def cached_by(sources: Sources) -> Iterator[None]:
    """Key numba's cache by these sources, for their functions that are decorated meanwhile."""
    first = _BySource(sources)
    CacheImpl._locator_classes.insert(0, first)
    try:
        yield
    finally:
        CacheImpl._locator_classes.remove(first)
