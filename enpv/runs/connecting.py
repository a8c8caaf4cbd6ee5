"""The workers that a command's options ask for."""

from collections.abc import Iterator
from contextlib import contextmanager

from enpv.runs.workers import Workers, worker_count


@contextmanager
def workers_for(workers: int | None, scheduler: str | None = None) -> Iterator[Workers]:
    threads = worker_count(workers)
    if scheduler is None:
        yield Workers(threads)
        return
    from enpv.runs.cluster import connected  # brings in Dask

    with connected(scheduler) as cluster:
        yield cluster
