"""Share a kernel's trials among threads."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

# Large enough that Python's share is nothing, and small enough that Ctrl-C is soon heard.
CHUNK = 500
_Parts = TypeVar("_Parts")


class Chunks(NamedTuple):
    trials: int
    size: int
    workers: int
    advance: Callable[[int], None] | None = None  # is told how many trials have finished so far


def run_in_chunks(
    new_parts: Callable[[], _Parts], run: Callable[[_Parts, tuple[int, int]], None], chunks: Chunks
) -> None:
    """`run` is given a thread's own parts, and the first trial and one past the last."""
    starts = range(0, chunks.trials, chunks.size)
    spare = [new_parts() for _ in range(min(chunks.workers, len(starts)))]
    # Compile here, where Ctrl-C is heard, and not in a worker.
    run(spare[0], (0, 0))
    mine = threading.local()

    def take_scratch() -> None:
        mine.parts = spare.pop()

    def run_chunk(first: int) -> int:
        last = min(first + chunks.size, chunks.trials)
        run(mine.parts, (first, last))
        return last

    def tell(finished: Iterable[int]) -> None:
        for done in finished:
            if chunks.advance:
                chunks.advance(done)

    if len(spare) == 1:  # on the caller's thread, where a user's own function expects to be called
        take_scratch()
        tell(map(run_chunk, starts))
        return
    with ThreadPoolExecutor(len(spare), initializer=take_scratch) as pool:
        try:
            tell(pool.map(run_chunk, starts))
        finally:
            pool.shutdown(cancel_futures=True)
