"""Who simulates the trials: this machine's threads, or a cluster."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from enpv.errors import InputError
from enpv.study.functions import replaced_sections

if TYPE_CHECKING:
    from enpv.runs.journal import Journal
    from enpv.runs.progress import Progress
    from trialsim.readout import Truths
    from trialsim.setting import Setting
    from trialsim.stages.running import Stages
    from trialsim.stages.stage import Advance

MAX_WORKERS = 256
_Result = TypeVar("_Result")
# A piece of work, which is given the workers that are its own. A cluster must pickle it.
Task = Callable[["Workers"], _Result]
# All of a command's work, which hands out the tasks.
Job = Callable[["Workers", "Progress", "Journal"], _Result]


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

    def each(self, tasks: Sequence[Task[_Result]]) -> Iterator[_Result]:
        """Does the tasks side by side, and yields their results in order."""
        if min(self.threads, len(tasks)) <= 1:
            yield from (task(self) for task in tasks)
            return
        pool, is_over = ThreadPoolExecutor(self.threads), threading.Event()
        # The last tasks share out the threads that would otherwise have nothing left to do.
        shares = (
            _Share(math.ceil(self.threads / left), is_over) for left in range(len(tasks), 0, -1)
        )
        try:
            started = deque(
                pool.submit(copy_context().run, task, share)
                for task, share in zip(tasks, shares, strict=True)
            )
            while started:
                yield started.popleft().result()
        finally:
            is_over.set()
            pool.shutdown(wait=False, cancel_futures=True)

    def hold(self, tasks: Sequence[Task[Any]]) -> list[Any]:
        """Handles on the tasks' results, which the workers keep while the handles exist."""
        return [_Held(task) for task in tasks]

    def read_each(self, held: Sequence[Any], read: Callable[[Any], _Result]) -> Iterator[_Result]:
        """As `each`, with a task that reads each of the results that `hold` left."""
        return self.each([partial(each.read, read) for each in held])

    def direct(self, job: Job[_Result], progress: "Progress", journal: "Journal") -> _Result:
        """Runs the job where it is nearest to the workers."""
        return job(self, progress, journal)

    def suited_to(self, study: object) -> "Workers":
        """A user's own functions are called only from the thread that ran the command."""
        return _InTurn(self) if replaced_sections(study) else self


class _Held:
    """The task is done when it is first read, while its result is still in the cache."""

    def __init__(self, task: Task[Any]) -> None:
        self._task, self._result = task, None

    def read(self, read: Callable[[Any], _Result], workers: Workers) -> _Result:
        if self._result is None:
            self._result = self._task(workers)
        return read(self._result)


class _Share(Workers):
    """One task's threads. They stop soon after the caller has failed or been interrupted."""

    def __init__(self, threads: int, is_over: threading.Event) -> None:
        self.threads, self._is_over = threads, is_over

    def run(
        self,
        setting: "Setting",
        truths: "Truths",
        decides: bool = True,
        advance: "Advance | None" = None,
    ) -> "Stages":
        def advance_unless_over(done: int) -> None:
            if self._is_over.is_set():
                raise CancelledError
            if advance:
                advance(done)

        return super().run(setting, truths, decides, advance_unless_over)


class _InTurn(Workers):
    """Does tasks one by one on the caller's thread. Their trials are still shared out."""

    def __init__(self, workers: Workers) -> None:
        self._workers, self.threads = workers, workers.threads

    def run(
        self,
        setting: "Setting",
        truths: "Truths",
        decides: bool = True,
        advance: "Advance | None" = None,
    ) -> "Stages":
        return self._workers.run(setting, truths, decides, advance)

    def each(self, tasks: Sequence[Task[_Result]]) -> Iterator[_Result]:
        return (task(self) for task in tasks)
