"""Paths, responses, moments, policies and welfare of a model, and reading shock files."""
