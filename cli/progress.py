"""Progress on standard error: a bar in a terminal, and a line for each stage elsewhere."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import click

from enpv.runs.progress import Progress
from reports.formats.narrow_encodings import fitted_to


def progress_display() -> AbstractContextManager[Progress]:
    return _bar() if sys.stderr and sys.stderr.isatty() else _lines()


@contextmanager
def _lines() -> Iterator[Progress]:
    shown = set()

    def print_stage(label: str, share: float) -> None:
        if label not in shown:
            shown.add(label)
            click.echo(fitted_to(sys.stderr, f"{label}..."), err=True)

    yield print_stage


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading", total=1.0)
        yield lambda label, share: bar.update(task, description=label, completed=min(share, 0.99))
