"""Which design is best: search spaces, limits and Bayesian optimisation."""
