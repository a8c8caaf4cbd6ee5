"""Who simulates the trials: this machine's threads, or a cluster."""

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from enpv.errors import InputError

if TYPE_CHECKING:
    from trialsim.readout import Truths
    from trialsim.setting import Setting
    from trialsim.stages.running import Stages
    from trialsim.stages.stage import Advance

MAX_WORKERS = 256


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(workers: int | None) -> int:
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError.at("workers", f"{workers} is out of range", f"Use 1 to {MAX_WORKERS}.")
    return workers or min(all_cores(), MAX_WORKERS)


class Workers:
    def __init__(self, threads: int) -> None:
        self.threads = threads

    def run(
        self,
        setting: "Setting",
        truths: "Truths",
        decides: bool = True,
        advance: "Advance | None" = None,
    ) -> "Stages":
        from trialsim.stages.running import run_stages

        return run_stages(setting, truths, self.threads, decides, advance)

    def run_each(self, settings: Iterable["Setting"], truths: "Truths") -> Iterator["Stages"]:
        """Simulate a batch of designs on the same truths, and yield their trials in order."""
        return (self.run(setting, truths) for setting in settings)
