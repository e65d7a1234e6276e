"""The measurements behind README.md in this folder. Each module prints Markdown tables."""
