"""Independent solvers, and how far a solution is from them."""
