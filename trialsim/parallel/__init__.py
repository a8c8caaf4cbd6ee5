"""Parallel-arm dose-finding trials: the design, its rules and the one trial loop."""
