"""Economies as a user would write them, with no setting for the solver."""
