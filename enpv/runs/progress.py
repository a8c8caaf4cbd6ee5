"""How a run tells of its progress."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from trialsim.compiling_progress import hearing_of_compiling

# Told what is being done, and the share of the whole that is finished.
Progress = Callable[[str, float], None]
LOADING = "Loading the simulator"
_Command = TypeVar("_Command", bound=Callable[..., Any])


def silent(label: str, share: float) -> None:
    pass


def telling_of_compiling(command: _Command) -> _Command:
    """While the command waits for the compiler, its `progress` says so. Its share stands still."""

    @wraps(command)
    def run(*arguments: Any, progress: Progress | None = None, **options: Any) -> Any:
        if progress is None:
            return command(*arguments, **options)
        latest = "", 0.0

        def tell(label: str, share: float) -> None:
            nonlocal latest
            latest = label, share
            progress(label, share)

        def hear(words: str | None) -> None:
            if words or latest[0]:
                progress(words or latest[0], latest[1])

        with hearing_of_compiling(hear):
            return command(*arguments, progress=tell, **options)

    return cast(_Command, run)
