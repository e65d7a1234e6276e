"""Read the tables of a text file, without interpreting their columns."""
