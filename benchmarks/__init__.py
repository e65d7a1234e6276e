"""Measurements for docs/performance.md. Each module prints Markdown; `make bench` runs them."""
