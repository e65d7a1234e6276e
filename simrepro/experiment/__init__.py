"""From a config to jobs, through an executor, into a run directory."""
