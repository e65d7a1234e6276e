"""The compiled arithmetic that all schemes share. Importing any of it imports numba."""
