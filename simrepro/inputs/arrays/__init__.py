"""From an array file to its variables. What they mean is left to the readers."""
