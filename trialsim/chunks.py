"""Share a part's trials among threads."""

import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

from trialsim.compiled import Part, make_ready

# Large enough that Python's share is nothing, and small enough that Ctrl-C is soon heard.
CHUNK = 500
# Chunks shrink towards the end, down to this share of their size, so that threads finish together.
_SMALLEST_SHARE = 1 / 32


class Chunks(NamedTuple):
    trials: int
    size: int
    workers: int
    advance: Callable[[int], None] | None = None  # is told how many trials have finished so far


class _Queue:
    """The trials that no thread has taken yet."""

    def __init__(self, chunks: Chunks, threads: int) -> None:
        self._chunks, self._threads, self._lock = chunks, threads, threading.Lock()
        self.left, self.finished = chunks.trials, 0

    def spans(self) -> Iterator[tuple[int, int]]:
        """For one thread: the first trial of each chunk, and one past its last."""
        largest, size = self._chunks.size, 0
        while True:
            with self._lock:
                self.finished += size
                fair = self.left // (2 * self._threads) if self._threads > 1 else largest
                size = min(max(fair, int(largest * _SMALLEST_SHARE), 1), largest, self.left)
                first = self._chunks.trials - self.left
                self.left -= size
            if not size:
                return
            yield first, first + size

    def close(self) -> None:
        with self._lock:
            self.left = 0


def run_in_chunks(new_part: Callable[[], Part], chunks: Chunks) -> None:
    """Each thread makes a part, with its own scratch space, and calls it with a chunk's span.

    The caller's thread is one of them. It does any compiling, hears Ctrl-C and tells of progress.
    With one worker it runs every trial, as a user's own function expects.
    """
    own = new_part()
    make_ready([own], chunks.workers)
    threads = min(chunks.workers, 1 + 4 * chunks.trials // chunks.size)
    queue, errors = _Queue(chunks, threads), []

    def help_out() -> None:
        try:
            if queue.left:
                part = new_part()
                for span in queue.spans():
                    part(*span)
        except BaseException as error:
            errors.append(error)
            queue.close()

    helpers = []
    try:
        for _ in range(threads - 1):
            helper = threading.Thread(target=help_out)
            helper.start()
            helpers.append(helper)
        for first, last in queue.spans():
            own(first, last)
            if chunks.advance and (done := queue.finished + last - first) < chunks.trials:
                chunks.advance(done)
    finally:
        queue.close()
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[0]
    if chunks.advance:
        chunks.advance(chunks.trials)
