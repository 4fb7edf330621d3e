"""Each module draws one picture of a plugin's README: python -m benchmarks figure NAME RUN."""
