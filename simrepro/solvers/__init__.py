"""Schemes: each turns a `Problem` into a `Solution`. They know no files and score nothing."""
