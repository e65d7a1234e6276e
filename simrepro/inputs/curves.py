"""Published curves, from a CSV of points."""

import numpy as np

from simrepro.errors import InputError
from simrepro.inputs import tables
from simrepro.model.arrays import Real


def read(path: str) -> list[tuple[str, Real]]:
    """Return each curve's name, if it has one, and its (n, 2) points in the order of x."""
    table = tables.read(path)
    columns = table.numeric
    is_counter = table.column(columns[0]) == list(range(len(table.rows)))
    if len(columns) > 2 and table.headers and is_counter and not table.heading(columns[0]):
        del columns[0]  # as pandas writes it
    if [table.heading(i).lower() for i in columns] == ["x", "y"] * (len(columns) // 2):
        pairs = zip(columns[::2], columns[1::2], strict=True)  # as WebPlotDigitizer writes them
        named = [(table.heading(x, slice(-2, -1)), x, y) for x, y in pairs]
    else:
        named = [(table.heading(y), columns[0], y) for y in columns[1:]]
    curves = []
    for name, x, y in named:
        points = np.column_stack([table.column(x), table.column(y)])
        if (lost := np.isnan(points[:, 0]) & ~np.isnan(points[:, 1])).any():
            raise InputError(f"{path}:{list(table.rows)[lost.argmax()]}: a point has no x. Add it.")
        points = points[~np.isnan(points[:, 1])]
        curves.append((name, points[np.argsort(points[:, 0], kind="stable")]))
    return curves
