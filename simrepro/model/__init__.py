"""The physics: geometry, propagation, channel draws and the one rate evaluator. Plain NumPy."""
