"""The three version numbers."""

__version__ = "0.1.0"

# Raise this when the same config would give other results: such rows must not mix in one run.
NUMERICS = 1

# Raise this, and add a tested migration, when the files of a run directory change their meaning.
FORMAT_VERSION = 1
