"""The Python API. The command line is a thin layer over it.

NumPy, numba and matplotlib are imported inside the functions, after the input has been checked.
"""

from simrepro.api.planning import schemes
from simrepro.api.preview import dry_run
from simrepro.api.problems import draw_problem, training_channels
from simrepro.api.results import check, figures, plot, replay, table, table_format_for
from simrepro.api.running import Run, run

__all__ = [
    "Run",
    "check",
    "draw_problem",
    "dry_run",
    "figures",
    "plot",
    "replay",
    "run",
    "schemes",
    "table",
    "table_format_for",
    "training_channels",
]

# A plugin's job ids depend on the module of each of our functions that it calls, so these stay.
draw_problem.__module__ = __name__
training_channels.__module__ = __name__
