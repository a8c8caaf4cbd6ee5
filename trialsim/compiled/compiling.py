"""Compile several parts at once, in this process and in child processes.

A child is a new interpreter that imports `trialsim.compiled.compiling` and nothing of the user's.
It only ever saves time: whatever a child fails to return is compiled in this process.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from trialsim.compiled import cache
from trialsim.compiled.cache import Signature
from trialsim.compiled.machine_code import MachineCode, processor
from trialsim.compiling_progress import tell_of_compiling

# Each child holds its own numba in memory, and a study has only a few large parts.
_MOST_CHILDREN = 7
_CHILD = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from trialsim.compiled.compiling import serve; serve()"
)


class _Work:
    """The parts that wait, are in hand and are done. Threads share it."""

    def __init__(self, titles: Mapping[Signature, str]) -> None:
        self.titles = titles
        self.waiting = deque(each for each in titles if each.can_be_kept())
        self.done: dict[Signature, MachineCode] = {}

    def take(self) -> Iterator[Signature]:
        with suppress(IndexError):
            while True:
                yield self.waiting.popleft()

    def finish(self, signature: Signature, code: MachineCode) -> None:
        with suppress(OSError):  # a full or read-only disk only costs time
            cache.write(signature, code)
        self.done[signature] = code

    def tell(self, signature: Signature) -> None:
        is_kept = signature.can_be_kept() and cache.is_writable()
        title, count = self.titles[signature], len(self.titles)
        place = f", part {len(self.done) + 1} of {count}" if count > 1 else ""
        how_often = "this happens once" if is_kept else "it cannot be kept for the next run"
        tell_of_compiling(f"Compiling {title}{place} ({how_often})")

    def compile_here(self, signature: Signature) -> None:
        self.tell(signature)
        from trialsim.compiled.front_end import compiled

        self.finish(signature, compiled(signature.kernel, signature.kinds))


class _Child:
    """A process, and the thread that hands it parts. It is given none until it has started."""

    def __init__(self, work: _Work) -> None:
        self._work = work
        self.in_hand: Signature | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.thread = threading.Thread(target=self._feed, daemon=True)
        self.thread.start()

    def _ask(self, question: object) -> object:
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(pickle.dumps(question))
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def _feed(self) -> None:
        with suppress(Exception):  # the part is then compiled here, where any error is shown
            if self._ask(sys.path) == _identity():
                for signature in self._work.take():
                    self.in_hand = signature
                    code = self._ask(signature)
                    if isinstance(code, MachineCode) and not code.holds_addresses:
                        self._work.finish(signature, code)

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self.thread.join(timeout=1)
        with suppress(OSError), self._process:  # closes its pipes
            pass


def _identity() -> object:
    """A child that has other source, or sees another processor, would compile other code."""
    return cache.SOURCE_HASH, processor()


def _can_start_python() -> bool:
    """In a frozen or embedded interpreter, `sys.executable` is some other program."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and not getattr(sys, "frozen", False)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """numba makes so many objects that searching them for cycles would slow it down."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def compile_all(titles: Mapping[Signature, str], cores: int) -> dict[Signature, MachineCode]:
    """Compile and keep each part. They are begun in order, so the largest should come first."""
    work, children = _Work(titles), []
    wanted = min(cores - 1, len(work.waiting) - 1, _MOST_CHILDREN) if _can_start_python() else 0
    with ExitStack() as stack:
        stack.enter_context(_without_collecting())
        with suppress(OSError, RuntimeError):  # there may be a limit on processes or threads
            for _ in range(wanted):
                children.append(_Child(work))
                stack.callback(children[-1].end)
        for signature in work.take():
            work.compile_here(signature)
        for child in children:
            if child.in_hand and child.in_hand not in work.done:
                work.tell(child.in_hand)
                while child.thread.is_alive():
                    child.thread.join(timeout=0.2)  # Windows hears no Ctrl-C in an endless wait
        for signature in titles:
            if signature not in work.done:
                work.compile_here(signature)
    tell_of_compiling(None)
    return work.done


def serve() -> None:
    """A child's whole life. It ends when its parent closes the pipe, or dies."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.disable()
    from trialsim.compiled.front_end import compiled, start_numba

    start_numba()
    answer = _identity()
    while True:
        answers.write(pickle.dumps(answer))
        answers.flush()
        answer = compiled(*pickle.load(sys.stdin.buffer))
