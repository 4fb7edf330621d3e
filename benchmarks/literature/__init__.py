"""Economies of kinds that the solver was not designed on, as their papers state them."""
