"""Figures. `kinds` makes a `chart` of a `view` of a run; `render` and `pgfplots` draw it."""
