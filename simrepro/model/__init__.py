"""The physical model in plain NumPy: geometry, propagation, random channels and rates."""
