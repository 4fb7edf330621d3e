"""Solves, cold and warm, calibration, loading, and the `Solution` that users hold."""
