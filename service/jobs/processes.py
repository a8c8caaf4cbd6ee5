"""A child process that does what it is sent, and does not outlive the server."""

import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from enpv.errors import InputError, Mistake
from enpv.name_clashes import EVERY, clashes
from enpv.runs.folder import DISK_FULL, DiskFull
from enpv.runs.progress import Progress
from service.database_errors import FULL

Task = Callable[[Progress], Any]  # it must pickle
_POLL_SECONDS = 0.1


class Died(Exception):
    """The process ended with no answer, as when memory runs out."""


class Stopped(Exception):
    pass


def _exit_with_the_server() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _serve(pipe: Any, folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server to act on
    threading.Thread(target=_exit_with_the_server, daemon=True).start()
    os.chdir(folder)
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(_outcome(pipe.recv(), partial(_send_progress, pipe)))


def _send_progress(pipe: Any, label: str, share: float) -> None:
    pipe.send(("progress", (label, share)))


def _outcome(task: Task, progress: Progress) -> tuple[str, Any]:
    try:
        return "answer", task(progress)
    except InputError as error:
        return "error", error
    except Exception as error:
        if isinstance(error, OSError) and error.errno in DISK_FULL:
            return "error", DiskFull.at(error.filename or "the run", FULL.cause, FULL.fix)
        with suppress(OSError):  # the log may be on a full disk
            traceback.print_exc()
        message = f"it failed unexpectedly ({type(error).__name__})"
        return "error", InputError.at("enpv", message, "Report it, with the server's log.")


class Child:
    """A process that starts when it is first needed, and is reused so that it imports only once.

    Only one thread may use it at a time.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._process: Any = None

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, self._folder), daemon=True)
        process.start()
        theirs.close()
        self._process = process

    def do(self, task: Task, progress: Progress, stop: threading.Event, seconds: float) -> Any:
        """The task's result. Raises its `InputError`, or `Stopped`, `TimeoutError` or `Died`."""
        deadline = time.monotonic() + seconds
        try:
            if not (self._process and self._process.is_alive()):
                self._start()
            self._pipe.send(task)
            while not stop.is_set() and time.monotonic() < deadline:
                if self._pipe.poll(_POLL_SECONDS):
                    kind, content = self._pipe.recv()
                    if kind == "error":
                        raise content
                    if kind == "answer":
                        return content
                    progress(*content)
        except (EOFError, OSError):
            self.end()
            if found := clashes(EVERY, in_a_new_process=True):  # a new file may shadow a module
                raise InputError(
                    Mistake(place, None, None, message, fix) for place, message, fix in found
                ) from None
            raise Died from None
        self.end()
        raise Stopped if stop.is_set() else TimeoutError

    def end(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            process.join()
            self._pipe.close()
