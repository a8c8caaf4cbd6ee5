"""How a run hears that it is waiting for the compiler. This module imports nothing heavy."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Told what is being done, and the share of the missing parts that is finished.
Listener = Callable[[str, float], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def hearing_of_compiling(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tell_of_compiling(title: str, share: float, is_kept: bool) -> None:
    if listener := _listener.get():
        how_often = "this happens once" if is_kept else "it cannot be kept for the next run"
        listener(f"Compiling {title} ({how_often})", share)
