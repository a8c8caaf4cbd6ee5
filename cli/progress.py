"""Progress on standard error: a bar in a terminal, and a line for each stage elsewhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn


@contextmanager
def progress_display() -> Iterator[Callable[[str, float], None]]:
    console = Console(stderr=True)
    if not console.is_terminal:
        shown = set()

        def print_stage(label: str, share: float) -> None:
            if label not in shown:
                shown.add(label)
                console.print(f"{label}...", highlight=False)

        yield print_stage
        return
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading", total=1.0)
        yield lambda label, share: bar.update(task, description=label, completed=min(share, 0.99))
