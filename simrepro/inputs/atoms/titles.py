"""Messages about states that are merged from several blocks. The titles are only quoted."""

import re

from simrepro.inputs.atoms.atom_states import repeating
from simrepro.inputs.reading import LONGEST_QUOTED, quoted
from simrepro.inputs.text.cells import Line
from simrepro.inputs.text.tables import Table

_PARAMETER = re.compile(r"\b(\w+) ?= ?([^\s,;={}()\[\]]+)")
# As in `Bias 5 V` or `S21 (3)`. The ports of `S2,1` and `S(2, 1)` are no values.
_LONE_NUMBER = re.compile(r"(?<![^\s:=])(?<!\d, )\(?[+-]?\d[\d.,:e+-]*")


def of_blocks(tables: list[Table], footer: list[Line]) -> list[str]:
    """Return the text above each block that has any, without a shared header or footer."""
    shared = set.intersection(*({line.text for line in table.header.lines} for table in tables))
    shared |= {line.text for line in footer}
    above = [block.text_above for table in tables for block in table.blocks]
    first, *others = (
        [line.text.strip(line.separator + '"') for line in lines if line.text not in shared]
        for lines in (above[0], *filter(None, above[1:]))
    )
    if not others:
        return []
    first = first[::-1][: len(others[0])][::-1]  # what stands further up is said of the whole file
    return [" ".join(" ".join(texts).split()) for texts in (first, *others)]


def _quoted(titles: list[str]) -> str:
    """Return the titles for a message. Long ones lose the words that all of them have."""
    titles = list(dict.fromkeys(title or "no title" for title in titles))
    if len(titles) > 1 and max(map(len, titles)) > LONGEST_QUOTED:
        shared = set.intersection(*(set(title.split()) for title in titles))
        words = (["…" if word in shared else word for word in title.split()] for title in titles)
        titles = [re.sub("…( …)+", "…", " ".join(each)) for each in words]
    return quoted(titles)


def clauses(titles: list[str]) -> list[str]:
    return [f"{len(titles)} blocks are merged: {_quoted(titles)}"] if titles else []


def warnings(path: str, titles: list[str], has_frequencies: bool) -> list[str]:
    """Return a warning if the titles suggest that the blocks are not all states of one atom.

    Blocks with frequencies get no warning if their titles differ only in one swept parameter.
    """
    kinds = {_PARAMETER.sub(r"\1", _LONE_NUMBER.sub("0", title)): title for title in titles}
    is_grid = repeating([dict(_PARAMETER.findall(title)) for title in titles])
    if not titles or (has_frequencies and len(kinds) == 1 and not is_grid):
        return []
    unlike = list(kinds.values()) if len(kinds) > 1 else titles
    warning = (
        f"{path}: blocks like {_quoted(unlike)} are all read as states of one atom. Delete the "
        "blocks that an atom cannot switch to, such as a reflection, or another polarisation or "
        "angle."
    )
    if not has_frequencies:
        warning += " If the blocks are at different frequencies, add a column 'frequency_ghz'."
    return [warning]
