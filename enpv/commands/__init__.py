"""Each command as one Python call.

A command imports its machinery when it is called, since numba and SciPy take longer to import than
all of `enpv check` takes to run.
"""
