"""What the run tells a user about a file that it has read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from simrepro.errors import counted

MOST_LISTED = 6
MOST_UNUSED = 100  # of the arrays or files that are named because they are not used
LONGEST_QUOTED = 60  # letters


@dataclass(frozen=True)
class Reading:
    """A description of what was read from a file, with warnings.

    A reader can misunderstand an unusual file, so the run always prints this.
    """

    path: str
    clauses: Sequence[str]  # what was read, and then what was not
    warnings: Sequence[str] = ()

    @property
    def line(self) -> str:
        path = Path(self.path)
        if path.is_relative_to(Path.cwd()):
            path = path.relative_to(Path.cwd())
        return f"{path}: {'; '.join(self.clauses)}"


def listed(items: Sequence[object], most: int = MOST_LISTED) -> str:
    """Return "a, b and c". A long list keeps its first items and its last."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        return f"{', '.join(texts[: most - 2])}, …, {texts[-1]}"
    if len(texts) > 1:
        return f"{', '.join(texts[:-1])} and {texts[-1]}"
    return "".join(texts)


def quoted(names: Sequence[str]) -> str:
    cut = [name if len(name) <= LONGEST_QUOTED else f"{name[:LONGEST_QUOTED]}…" for name in names]
    return listed([f"'{name}'" for name in cut])


def counts_of(counts: Sequence[int], noun: str) -> str:
    """Return "2 states" where all counts agree, and else "2 and 3 states"."""
    return counted(counts[0], noun) if len(set(counts)) == 1 else f"{listed(counts)} {noun}s"


def not_used(subject: str, count: int) -> str:
    """Return a clause such as "G and h are not used". `count` decides between is and are."""
    return f"{subject} {'is' if count == 1 else 'are'} not used"
