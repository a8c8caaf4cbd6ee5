"""What a command prints when it has its result."""

import sys
from collections.abc import Callable
from contextlib import ExitStack

import click

import enpv
from cli.progress import progress_display
from enpv.runs.progress import Progress
from reports.formats.narrow_encodings import fitted_to


def say(text: str, err: bool = False) -> None:
    """Prints in the stream's own encoding. click would write UTF-8 even to an ASCII stream."""
    click.echo(fitted_to(sys.stderr if err else sys.stdout, text), err=err)


def show(result: "enpv.Result", as_json: bool) -> None:
    if as_json:
        click.echo(result.to_json())
    else:
        click.echo(result)
        _name_files(result)


def _name_files(result: "enpv.Result") -> None:
    files = {"Design file": result.run.get("design"), "Report": result.run.get("report")}
    if lines := [f"{label}: {path}" for label, path in files.items() if path]:
        say("\n".join(["", *lines]))


def run_and_show(command: Callable[[Progress], "enpv.Result"], as_json: bool) -> "enpv.Result":
    """The summary is printed before the report is drawn.

    No path is printed until its file is there. JSON names the report, so it waits too.
    """
    from enpv.runs.early_answer import hearing_of_the_answer

    display, is_shown = ExitStack(), False

    def show_summary(result: "enpv.Result") -> None:
        nonlocal is_shown
        if not as_json:
            display.close()
            click.echo(result)
            is_shown = True

    with display, hearing_of_the_answer(show_summary):
        result = command(display.enter_context(progress_display()))
    if is_shown:
        _name_files(result)
    else:
        show(result, as_json)
    return result
