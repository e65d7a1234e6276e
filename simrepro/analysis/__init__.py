"""From a run directory to statistics, verdicts and figures. Nothing here runs a solver."""
