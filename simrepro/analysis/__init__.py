"""From a run directory to quantities, statistics, verdicts and tables. It runs no solver."""
