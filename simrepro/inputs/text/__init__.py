"""From a text file to tables. What their columns mean is left to the readers."""
