"""The study that `enpv init --area` writes, from a few numbers and the area's benchmarks."""
