"""Single values: how they are read, their limits, and the kinds that keys and options take."""
