"""The workers of a Dask cluster, one of which also directs each command's job."""

import logging
import math
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from enpv.errors import InputError
from enpv.runs.directing import Abandoned, Receiver, Sender
from enpv.runs.engine import NUMERICAL, engine
from enpv.runs.journal import Entry, Journal, RelayedJournal
from enpv.runs.kept_trials import is_keeping
from enpv.runs.progress import Progress
from enpv.runs.workers import Job, Task, Workers
from reports.numbers import listed
from trialsim.readout import Truths
from trialsim.setting import Setting
from trialsim.stages.running import Stages
from trialsim.stages.stage import Advance

CONNECT_SECONDS, WORKER_SECONDS = 10, 60
_POLL_SECONDS, _NEWS_SECONDS = 1, 0.5
_MOST_STARTS = 4
_TASKS_A_THREAD = 2  # so that a slow or lost worker holds little back
_LEAST_TRIALS_A_TASK, _MOST_TRIALS_A_TASK = 500, 20_000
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


def _directed(
    job: Job[_Result], entries: dict[str, Entry] | None, name: str, address: str, _: Workers
) -> tuple[_Result, int] | None:
    """This runs on a worker. It gives the answer, and how many of the entries it reused."""
    from distributed import worker_client

    sender = Sender()
    journal = RelayedJournal(entries, sender.journal_line)
    with worker_client() as client, sender.sending(client, name), suppress(Abandoned):
        answer = job(Cluster(client, address, sender.check), sender.progress, journal)
        return answer, journal.reused
    return None


class Cluster(Workers):
    def __init__(self, client: Any, address: str, check: Callable[[], None] = lambda: None) -> None:
        """`check` is called while it waits, and raises if there is no need to go on."""
        self._client, self._address, self._check = client, address, check
        self.threads = self._await_threads()

    def check_imports(self) -> None:
        with self._watched():  # a worker that cannot read a task dies without saying why
            for answer in self._client.run(import_module, "enpv", on_error="return").values():
                if isinstance(answer, ImportError):
                    raise answer

    def run(
        self, setting: Setting, truths: Truths, decides: bool = True, advance: Advance | None = None
    ) -> Stages:
        """A trial's random numbers come from its own key, so the cuts cannot change a result."""
        trials, parts = len(truths.keys), []
        count = min(
            self._await_threads() * _TASKS_A_THREAD, math.ceil(trials / _LEAST_TRIALS_A_TASK)
        )
        cuts = np.array_split(
            np.arange(trials), max(count, math.ceil(trials / _MOST_TRIALS_A_TASK))
        )
        for part in self.each(
            [partial(_simulate_part, setting, truths.only(r), decides) for r in cuts]
        ):
            parts.append(part)
            if advance:
                advance(trials * len(parts) // len(cuts))
        return Stages.joined(truths, parts)

    def each(self, tasks: Sequence[Task[_Result]]) -> Iterator[_Result]:
        return self._results(deque(self._submit(tasks)))

    def hold(self, tasks: Sequence[Task[Any]]) -> list[Any]:
        """Dask does a task again if the worker that holds its result is lost."""
        return self._submit(tasks)

    def read_each(self, held: Sequence[Any], read: Callable[[Any], _Result]) -> Iterator[_Result]:
        with self._watched():
            started = self._client.map(_read, held, read=read, sender=engine(), pure=False)
        return self._results(deque(started))

    def direct(self, job: Job[_Result], progress: Progress, journal: Journal) -> _Result:
        """If its worker is lost, the job resumes on another from the journal."""
        if is_keeping():  # the trials must come to this machine anyway
            return super().direct(job, progress, journal)
        known = len(entries) if (entries := journal.entries()) else 0
        for _ in range(_MOST_STARTS):
            if found := self._attempt(job, entries, Receiver(progress, journal)):
                answer, reused = found
                journal.reused = min(reused, known)
                return answer
            entries = journal.entries()
        raise self._dying()

    def _attempt(
        self, job: Job[_Result], entries: dict[str, Entry] | None, receiver: Receiver
    ) -> tuple[_Result, int] | None:
        from distributed import Queue

        name, client = f"enpv-job-{uuid.uuid4().hex}", self._client
        with self._watched():
            queue, task = Queue(name, client), partial(_directed, job, entries, name, self._address)
            started = client.submit(_do, task, engine(), key=name)
        try:
            while True:
                is_done = self._is_done_within(started, _NEWS_SECONDS)
                with self._watched():
                    news = queue.get(batch=True)
                receiver.receive(news)
                if is_done:
                    return next(self._results(deque([started])))
                if receiver.has_started_again:
                    return None
        finally:
            started.release()
            with suppress(Exception):  # the scheduler may be lost
                queue.close()

    def _results(self, started: deque[Any]) -> Iterator[Any]:
        """Those that are ready are fetched together."""
        while started:
            while not self._is_done_within(started[0], _POLL_SECONDS):
                pass
            ready = [started.popleft()]
            while started and started[0].done():
                ready.append(started.popleft())
            with self._watched():
                found = self._client.gather(ready)
            if None in found:
                raise self._other_code()
            yield from (each for (each,) in found)

    def _is_done_within(self, task: Any, seconds: float) -> bool:
        self._check()
        with self._watched(), suppress(TimeoutError):
            if not task.done():
                task.exception(timeout=seconds)  # waits, and fetches nothing
            return True
        self._await_threads()
        return False

    def _submit(self, tasks: Sequence[Task[Any]]) -> list[Any]:
        with self._watched():
            return self._client.map(_do, tasks, sender=engine(), pure=False) if tasks else []

    def _dying(self) -> InputError:
        message, fix = "workers keep dying on this simulation", "See their logs and memory."
        return InputError.at(self._address, message, fix)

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
            raise self._dying() from None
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
            cluster = Cluster(client, address)
            cluster.check_imports()
            yield cluster
        finally:
            client.close()
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
