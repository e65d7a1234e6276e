"""A curve as it stands in its file, and how a message names its columns."""

from dataclasses import dataclass

from simrepro.inputs.reading import listed, quoted
from simrepro.inputs.text.tables import Column
from simrepro.model.arrays import Real


@dataclass(frozen=True, eq=False)
class Found:
    """A curve's points in the file's order and units, with each text that may name it."""

    points: Real
    x: Column
    y: Column
    y_name: str
    label: str  # from the text columns
    title: str  # from the line above its rows


def titles(columns: list[Column]) -> list[str]:
    """Return each column's heading in quotes, or else its number. None is repeated."""
    texts = (quoted([one.name]) if one.name else f"column {one.number}" for one in columns)
    return list(dict.fromkeys(texts))


def x_titles(found: list[Found]) -> str:
    return listed(titles([curve.x for curve in found]))
