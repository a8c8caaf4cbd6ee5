"""How a run hears that it is waiting for the compiler. This module imports nothing heavy."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Told what is being compiled, and then None once the run goes on.
Listener = Callable[[str | None], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def hearing_of_compiling(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tell_of_compiling(words: str | None) -> None:
    if listener := _listener.get():
        listener(words)
