"""One HTML page about a solution, and its figures."""
