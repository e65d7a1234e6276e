"""The three version numbers."""

__version__ = "0.7.0"

# Raise this when the model or the draws change the results of every scheme: such rows must not mix
# in one run. Where one scheme changes, raise its revision (schemes/revisions.py).
NUMERICS = 1

# Raise this, and add a tested migration, when the files of a run directory change their meaning.
FORMAT_VERSION = 3

RELEASE = f"{__version__} (numerics {NUMERICS})"  # what every worker must share
