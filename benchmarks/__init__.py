"""Measurements for docs/performance.md. Each module prints Markdown; `make.py bench` runs them."""
