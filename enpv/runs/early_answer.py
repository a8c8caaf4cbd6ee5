"""How the command line hears of a result as soon as it is stored, before its report is written."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from enpv.runs.result import Result

_listener: ContextVar[Callable[[Result], None] | None] = ContextVar("listener", default=None)


@contextmanager
def hearing_of_the_answer(listener: Callable[[Result], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tell_the_answer(result: Result) -> None:
    if listener := _listener.get():
        listener(result)
