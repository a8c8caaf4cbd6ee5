"""Short work that a request waits for, in a process that long runs never occupy."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from enpv.runs.progress import silent
from service.jobs.processes import Child, Died, Stopped, Task
from service.refusals import Busy, Conflict

_MOST_WAITING = 20
_MOST_SECONDS = 120


class SideProcess:
    def __init__(self, folder: Path) -> None:
        self._child, self._thread = Child(folder), ThreadPoolExecutor(1)
        self._closing, self._waiting = threading.Event(), 0

    async def do(self, task: Task) -> Any:
        if self._waiting >= _MOST_WAITING:
            raise Busy.at("the server", "too many such requests are waiting", "Try again shortly.")
        self._waiting += 1
        try:
            started = self._thread.submit(
                self._child.do, task, silent, self._closing, _MOST_SECONDS
            )
            return await asyncio.wrap_future(started)
        except TimeoutError:
            message = f"this would take over {_MOST_SECONDS} seconds"
            raise Conflict.at(
                "the server", message, "Submit the run again, and use that."
            ) from None
        except (Died, Stopped):
            raise Busy.at("the server", "it could not finish this", "Try again shortly.") from None
        finally:
            self._waiting -= 1

    def close(self) -> None:
        self._closing.set()
        self._thread.shutdown(cancel_futures=True)
        self._child.end()
