"""How a run tells of its progress."""

from collections.abc import Callable

# Told what is being done, and the share of the whole that is finished.
Progress = Callable[[str, float], None]
LOADING = "Loading the simulator (it compiles on first use)"


def silent(label: str, share: float) -> None:
    pass
