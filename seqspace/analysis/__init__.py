"""A solved economy: its accuracy, simulations, impulse responses and report."""
