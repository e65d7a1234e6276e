"""A file per scheme, and what a scheme is given and returns.

The config reads the declarations before NumPy is loaded, so a scheme's file imports NumPy and the
kernels inside its functions.
"""
