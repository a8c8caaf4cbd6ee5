"""The command line: a thin door on `enpv`."""
