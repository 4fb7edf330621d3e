"""One solve from start to finish, warm starts, calibration, loading, and the `Solution` that users hold."""
