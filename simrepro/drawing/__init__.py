"""Figures. `panels` makes a `chart` of a run, `render` draws it, and `output` writes the files."""
