"""Running jobs: the runner, local and cluster pools, progress and replay."""
