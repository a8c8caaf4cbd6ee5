"""A job that directs a cluster from one of its workers, and its line back to the client.

The job's progress and journal travel through a queue on the scheduler, so nothing else has to reach
the client before the answer does.
"""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from enpv.runs.journal import Journal
from enpv.runs.progress import Progress

_SEND_SECONDS = 0.25
_STARTED, _PROGRESS, _JOURNAL = range(3)


class Abandoned(Exception):
    """The client has gone, or no longer wants the answer."""


class Sender:
    """The job's end of the line. It sends in batches, so the job never waits for the client."""

    def __init__(self) -> None:
        self._unsent = deque[tuple[Any, ...]]([(_STARTED,)])
        self._is_abandoned = False

    def progress(self, label: str, share: float) -> None:
        self.check()
        self._unsent.append((_PROGRESS, label, float(share)))

    def journal_line(self, line: str) -> None:
        self._unsent.append((_JOURNAL, line))

    def check(self) -> None:
        """Dask cannot interrupt a task, so the job must notice for itself that it is unwanted."""
        if self._is_abandoned:
            raise Abandoned

    @contextmanager
    def sending(self, client: Any, name: str) -> Iterator[None]:
        """`name` is that of the queue, and of the job's task."""
        from distributed import Queue, get_worker

        queue, here, is_over = Queue(name, client), get_worker().address, threading.Event()

        def send() -> None:
            if batch := [self._unsent.popleft() for _ in range(len(self._unsent))]:
                queue.put(batch)

        def keep_sending() -> None:
            with suppress(OSError, KeyError):  # the scheduler is lost, or has dropped this worker
                send()
                while name in client.processing([here])[here] and not is_over.wait(_SEND_SECONDS):
                    send()
            self._is_abandoned = True

        thread = threading.Thread(target=keep_sending, daemon=True)
        thread.start()
        try:
            yield
        finally:
            is_over.set()
            thread.join()
            send()
            queue.close()


class Receiver:
    """The client's end of the line."""

    def __init__(self, progress: Progress, journal: Journal) -> None:
        self._progress, self._journal, self._starts = progress, journal, 0

    @property
    def has_started_again(self) -> bool:
        """Dask starts a task again if its worker is lost."""
        return self._starts > 1

    def receive(self, batches: list[Any]) -> None:
        messages = [message for batch in batches for message in batch]
        self._starts += sum(kind == _STARTED for kind, *_ in messages)
        self._journal.append("".join(rest[0] for kind, *rest in messages if kind == _JOURNAL))
        # Only the latest share under each label is news.
        for label, share in dict(rest for kind, *rest in messages if kind == _PROGRESS).items():
            self._progress(label, share)
