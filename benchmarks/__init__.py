"""Measurements of accuracy and speed. From the root: python -m benchmarks --help."""
