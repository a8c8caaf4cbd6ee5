"""Settings for a process that runs one command. Importing `enpv` as a library changes none."""

import atexit
import gc
import os

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # Python's own threshold is 700


def tune_process() -> None:
    """Call this before NumPy is imported."""
    # Imports make some 300,000 objects that are never garbage. Left alone, the collector would go
    # through them again and again, and once more at exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # OpenBLAS's idle threads spin for 2^N cycles before they sleep, on cores that the simulation
    # needs. N is otherwise 26 or more.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
