"""Measurements of accuracy and speed. Run them from the root: python -m benchmarks.NAME."""
