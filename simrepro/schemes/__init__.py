"""The built-in schemes, one in each file, and the types that a scheme takes and returns.

The config reads the declarations before NumPy is loaded, so a scheme's file imports NumPy and the
kernels inside its functions.
"""
