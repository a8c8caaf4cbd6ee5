"""A user's own analysis and rules, called from within the compiled trial loop."""
