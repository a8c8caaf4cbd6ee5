"""Simulation on a Dask cluster. Workers take runs of trials, and return one row for each trial."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from enpv.errors import InputError
from enpv.runs.engine import NUMERICAL, engine
from enpv.runs.workers import Task, Workers
from reports.numbers import listed
from trialsim.chunks import CHUNK
from trialsim.readout import Truths
from trialsim.setting import Setting
from trialsim.stages.running import Stages
from trialsim.stages.stage import Advance

CONNECT_SECONDS, WORKER_SECONDS = 10, 60
_POLL_SECONDS = 1
_DESIGNS_AHEAD = 8
_TASKS_A_THREAD = 2  # so that a slow or lost worker holds little back
_MOST_TRIALS_A_TASK = 20_000
_ADDRESS = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
_AGAIN = "Start it again, and repeat the run. A search can be resumed where it stopped."

_Result = TypeVar("_Result")
Part = dict[str, Any]  # what `Stages.arrays` gives


def _do(task: Task[_Result], sender: str) -> tuple[_Result] | None:
    """This runs on a worker, and returns None if the worker's code is not the sender's."""
    return (task(Workers(1)),) if sender == engine() else None


def _read(
    held: tuple[Any] | None, read: Callable[[Any], _Result], sender: str
) -> tuple[_Result] | None:
    return held and _do(lambda _: read(*held), sender)


def _simulate_part(setting: Setting, truths: Truths, decides: bool, workers: Workers) -> Part:
    return workers.run(setting, truths, decides).arrays()


class Cluster(Workers):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self.threads = self._await_threads()
        with self._watched():  # a worker that cannot read a task dies without saying why
            for answer in client.run(import_module, "enpv", on_error="return").values():
                if isinstance(answer, ImportError):
                    raise answer

    def run(
        self, setting: Setting, truths: Truths, decides: bool = True, advance: Advance | None = None
    ) -> Stages:
        return self._collect(self._start(setting, truths, decides, 1), truths, advance)

    def run_each(self, settings: Iterable[Setting], truths: Truths) -> Iterator[Stages]:
        batch, started = list(settings), deque[list[Any]]()
        for setting in batch:
            started.append(self._start(setting, truths, True, min(len(batch), _DESIGNS_AHEAD)))
            if len(started) == _DESIGNS_AHEAD:
                yield self._collect(started.popleft(), truths)
        while started:
            yield self._collect(started.popleft(), truths)

    def _start(self, setting: Setting, truths: Truths, decides: bool, designs: int) -> list[Any]:
        """A trial's random numbers come from its own key, so the cuts cannot change a result."""
        trials, self.threads = len(truths.keys), self._await_threads()
        tasks = min(math.ceil(self.threads * _TASKS_A_THREAD / designs), math.ceil(trials / CHUNK))
        cuts = np.array_split(
            np.arange(trials), max(tasks, math.ceil(trials / _MOST_TRIALS_A_TASK))
        )
        return self._submit(
            [partial(_simulate_part, setting, truths.only(r), decides) for r in cuts]
        )

    def each(self, tasks: Sequence[Task[_Result]]) -> Iterator[_Result]:
        return self._results(deque(self._submit(tasks)))

    def hold(self, tasks: Sequence[Task[Any]]) -> list[Any]:
        """Dask does a task again if the worker that holds its result is lost."""
        return self._submit(tasks)

    def read_each(self, held: Sequence[Any], read: Callable[[Any], _Result]) -> Iterator[_Result]:
        with self._watched():
            started = self._client.map(_read, held, read=read, sender=engine(), pure=False)
        return self._results(deque(started))

    def _results(self, started: deque[Any]) -> Iterator[Any]:
        while started:
            yield self._result(started.popleft())

    def _submit(self, tasks: Sequence[Task[Any]]) -> list[Any]:
        with self._watched():
            return self._client.map(_do, tasks, sender=engine(), pure=False) if tasks else []

    def _collect(self, tasks: list[Any], truths: Truths, advance: Advance | None = None) -> Stages:
        parts = []
        for task in tasks:
            parts.append(self._result(task))
            task.release()
            if advance:
                advance(len(truths.keys) * len(parts) // len(tasks))
        return Stages.joined(truths, parts)

    def _result(self, task: Any) -> Any:
        with self._watched():
            while not task.done():
                with suppress(TimeoutError):
                    task.exception(timeout=_POLL_SECONDS)  # waits, and fetches nothing
                    break
                self._await_threads()
            part = task.result()
        if part is None:
            raise self._other_code()
        return part[0]

    def _other_code(self) -> InputError:
        fix = (
            f"Install the same enpv, {listed(NUMERICAL)} on every machine, and restart the workers."
        )
        return InputError.at(self._address, "a worker does not run the same code as this", fix)

    def _not_importable(self, error: ImportError) -> InputError:
        if not (error.name == "enpv" and error.path):
            return self._other_code()
        message = f"Python on the cluster imports {error.path} in place of enpv's own package"
        return InputError.at(self._address, message, "Rename it, and start Dask there again.")

    def _await_threads(self) -> int:
        deadline = time.monotonic() + WORKER_SECONDS
        with self._watched():
            while not (threads := sum(self._client.nthreads().values())):
                if time.monotonic() > deadline:
                    message = f"the scheduler has had no worker for {WORKER_SECONDS} seconds"
                    raise InputError.at(self._address, message, "Start one: dask worker ADDRESS.")
                time.sleep(0.2)
        return threads

    @contextmanager
    def _watched(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            message, fix = "workers keep dying on this simulation", "See their logs and memory."
            raise InputError.at(self._address, message, fix) from None
        except ImportError as error:
            raise self._not_importable(error) from None
        except Exception as error:
            if isinstance(error.__cause__, ImportError):  # on the scheduler
                raise self._not_importable(error.__cause__) from None
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise InputError.at(self._address, "the scheduler was lost", _AGAIN) from None
            raise


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        fix = 'Install it: pip install ".[cluster]", in the clone.'
        raise InputError.at("scheduler", "a cluster needs Dask", fix) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError.at("scheduler", "the address is empty", _ADDRESS)
    # They log tracebacks of what is told in words here.
    levels = {
        each: each.level for each in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, AssertionError):
            raise InputError.at(address, "no Dask scheduler answers here", _ADDRESS) from None
        try:
            yield Cluster(client, address)
        finally:
            client.close()
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
