"""The `enpv` command. It imports neither NumPy nor pydantic until a command needs them."""

import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.shell_completion import get_completion_class

import enpv
from cli.answer import run_and_show, say, show
from cli.completion import area_names, field_paths, template_names
from cli.interrupts import repeating_lost_interrupts
from cli.process import tune_process
from cli.progress import progress_display
from enpv.runs.folder import REPORTS, STUDY, fresh_name, write_whole
from reports.formats.narrow_encodings import STAND_INS
from reports.shell import command_line
from valuation.industry.areas import AREAS


def _overrides(
    _context: click.Context, _option: click.Parameter, settings: tuple[str, ...]
) -> dict[str, Any]:
    from enpv.study.loading import parse_overrides

    return parse_overrides(settings)


_PATH = click.Path(readable=False)  # for completion: the commands check their own files
_STUDY = click.argument("study", type=_PATH, default="study.yaml")
_JSON = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead.")
_SET = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="PATH=VALUE",
    shell_complete=field_paths,
    callback=_overrides,
    help="Change a field, as in --set design.patients=240. May be repeated.",
)
_INPUTS = (
    click.option("--seed", type=int, metavar="N", help="Replaces simulation.seed."),
    click.option("--trials", type=int, metavar="N", help="Replaces simulation.trials."),
    _SET,
)
_OUTPUTS = (
    click.option("--out", type=_PATH, metavar="DIR", help="The folder to keep the run in."),
    click.option("--overwrite", is_flag=True, help="Replace a run that is already in --out."),
    _JSON,
)
_WORKERS = click.option(
    "--workers", type=int, metavar="N", help="The number of threads. Default: one for each core."
)
_SCHEDULER = click.option("--scheduler", metavar="ADDRESS", help="Simulate on this Dask cluster.")
_RUNNING = (*_INPUTS, _WORKERS, _SCHEDULER, *_OUTPUTS)
_INTERRUPTED = 130


def _options(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


class _Commands(click.Group):
    def __call__(self, *arguments: Any, **options: Any) -> Any:
        tune_process()
        return super().__call__(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                # A legacy console must not lose a finished run over one character.
                stream.reconfigure(errors=STAND_INS)
        try:
            with repeating_lost_interrupts():
                return super().invoke(ctx)
        except enpv.InputError as error:
            say(str(error), err=True)
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="enpv", prog_name="enpv")
def main() -> None:
    """Find the early-phase trial with the highest expected net present value (eNPV).

    Start with `enpv init --area AREA`, then `enpv value` and `enpv optimize`. STUDY is study.yaml
    unless you name another. Each run is kept in a new folder under runs/, or in --out.
    """


def _run(command: Callable[..., "enpv.Result"], study: str, as_json: bool, **options: Any) -> None:
    options["out"] = options["out"] or fresh_name(study, command.__name__)
    run_and_show(lambda progress: command(study, progress=progress, **options), as_json)


def _doses(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    try:
        return None if text is None else [float(dose) for dose in text.replace(",", " ").split()]
    except ValueError:
        raise click.BadParameter("write numbers with no unit, as in --doses 50,100,200") from None


def _number(name: str, meaning: str) -> Callable[[Any], Any]:
    return click.option(name, type=float, metavar="X", help=meaning)


_OWN_DRUG = (
    click.option(
        "--area",
        metavar="NAME",
        shell_complete=area_names,
        help=f"The therapeutic area: {', '.join(AREAS)}.",
    ),
    click.option(
        "--endpoint", type=click.Choice(["continuous", "binary"]), help="Default: continuous."
    ),
    click.option(
        "--better",
        type=click.Choice(["higher", "lower"]),
        help="Which response is better. Default: higher.",
    ),
    click.option(
        "--doses", metavar="X,X,...", callback=_doses, help="Lowest first. Default: 10,20,40,80."
    ),
    click.option("--dose-unit", metavar="UNIT", help="Default: mg."),
    _number("--placebo", "The mean response or rate on placebo. Default: 0, or a rate of 0.3."),
    _number("--sd", "Continuous: the standard deviation of one patient's response. Default: 1."),
    _number(
        "--effect",
        "The benefit over placebo that you hope for at the top dose. Default: twice the least "
        "effect, or else 0.4 sd or 0.2 in rate.",
    ),
    _number("--least-effect", "The least benefit worth having. Default: half the effect."),
    _number("--peak-sales", "Peak yearly sales with that effect, in $M. Default: 1000."),
    _number("--patent-years", "The years of patent left today. Default: 15."),
)


@main.command()
@click.argument("template", required=False, shell_complete=template_names)
@click.option(
    "--out", type=_PATH, metavar="PATH", help="A .yaml file or a folder. Default: study.yaml."
)
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
@_options(*_OWN_DRUG, _JSON)
def init(
    template: str | None, out: str | None, overwrite: bool, as_json: bool, **drug: Any
) -> None:
    """Write a commented study to start from.

    With --area or any of the options after it, the study is of your own drug as it enters Phase 2,
    and published benchmarks supply the rest. Otherwise it is a copy of the example TEMPLATE.
    """
    if out is None and template and Path(template).suffix in (".yaml", ".yml"):
        template, out = None, template
    usual = "portfolio.yaml" if template == "portfolio" else "study.yaml"
    result = enpv.init(template, out=out or usual, overwrite=overwrite, **drug)
    next_commands = {"portfolio": "portfolio", "decision-tree": "value", "benchmarks": "value"}
    path, command = result.run["path"], next_commands.get(result.result["template"], "optimize")
    following = command_line(["enpv", command, path])
    say(result.to_json() if as_json else f"Wrote {path}. Next: {following}")


@main.command()
@_options(_STUDY, *_INPUTS, _JSON)
def check(study: str, as_json: bool, **options: Any) -> None:
    """Validate a study, and say in words what it describes."""
    show(enpv.check(study, **options), as_json)


@main.command()
@_options(_STUDY, *_RUNNING)
def simulate(**options: Any) -> None:
    """Give the design's operating characteristics, such as type I error and power."""
    _run(enpv.simulate, **options)


@main.command()
@_options(_STUDY, *_RUNNING)
@click.option(
    "--match-benchmark",
    is_flag=True,
    help="First solve for the chance that the drug is inert which matches the area's success rate.",
)
def value(**options: Any) -> None:
    """Give the design's eNPV and probability of success."""
    _run(enpv.value, **options)


@main.command()
@_options(_STUDY, *_RUNNING)
@click.option("--resume", is_flag=True, help="Continue the search in --out.")
def optimize(out: str | None, **options: Any) -> None:
    """Find the design with the highest eNPV within the constraints."""
    if options["resume"] and not out:
        raise enpv.InputError.at("--resume", "there is no folder to resume", "Name it with --out.")
    place = Path(out or fresh_name(options["study"], "optimize"))
    try:
        _run(enpv.optimize, out=place, **options)
    except KeyboardInterrupt:
        if (place / STUDY).exists():
            again = ["enpv", "optimize", str(place / STUDY), "--out", str(place), "--resume"]
            say(f"\nStopped. To continue: {command_line(again)}", err=True)
        sys.exit(_INTERRUPTED)


@main.command()
@_options(_STUDY, *_RUNNING)
def scenarios(**options: Any) -> None:
    """Show what would have to be true for the programme to be worth doing."""
    _run(enpv.scenarios, **options)


def _headers(
    _context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str]:
    if any("=" not in pair for pair in pairs):
        raise click.BadParameter("write ROLE=HEADER, as in --column response=resp")
    return {role.strip(): header for role, _, header in (pair.partition("=") for pair in pairs)}


def _filter(
    _context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for header, equals, value in (pair.partition("=") for pair in pairs):
        if not (header.strip() and equals):
            raise click.BadParameter("write HEADER=VALUE, as in --where PARAMCD=ACTOT")
        wanted.setdefault(header.strip(), []).append(value)
    return wanted


@main.command()
@click.argument("study", type=_PATH)
@click.argument("data", type=_PATH)
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="ROLE=HEADER",
    callback=_headers,
    help="Name a column, as in --column response=resp. May be repeated.",
)
@click.option(
    "--where",
    multiple=True,
    metavar="HEADER=VALUE",
    callback=_filter,
    help="Read only the rows with this value, as in --where PARAMCD=ACTOT. May be repeated.",
)
@click.option(
    "--look",
    metavar="N|final",
    help="Which interim analysis this is, or final. Default: the nearest planned one.",
)
@click.option(
    "--dropped",
    multiple=True,
    type=float,
    metavar="DOSE",
    help="A dose that an earlier interim analysis dropped. May be repeated.",
)
@click.option(
    "--closed",
    multiple=True,
    type=float,
    metavar="DOSE",
    help="A dose that was left out of an earlier subset. May be repeated.",
)
@click.option(
    "--elapsed-months",
    type=float,
    metavar="N",
    help="Months since the study's first day. Default: as planned.",
)
@click.option(
    "--escalation",
    metavar="DATA",
    help="With Phase 2's data: those of the escalation before it, as a file or a string.",
)
@_options(*_RUNNING)
def decide(look: str | None, **options: Any) -> None:
    """Give the study's decision on a real trial's data.

    DATA is a CSV, TSV, xlsx or SAS file, or for dose escalation a string such as "1NNN 2NTN".
    """
    _run(enpv.decide, look=int(look) if look and look.isdecimal() else look, **options)


@main.command()
@_STUDY
@click.option("--after", default="", metavar="OUTCOMES", help='The cohorts so far: "1NNN 2NTN".')
@click.option(
    "--cohorts", type=int, metavar="N", help="How many cohorts to look ahead. Default: up to 3."
)
@_options(_SET, *_OUTPUTS)
def pathways(study: str, as_json: bool, out: str | None, **options: Any) -> None:
    """List the next dose after each possible outcome of the next cohorts."""
    place = out or fresh_name(study, "pathways")
    run_and_show(lambda _progress: enpv.pathways(study, out=place, **options), as_json)


@main.command()
@_options(
    click.argument("study", type=_PATH, metavar="[FILE]", default="portfolio.yaml"), *_RUNNING
)
def portfolio(**options: Any) -> None:
    """Choose which assets to fund, with which designs and when."""
    _run(enpv.portfolio, **options)


@main.command()
@click.argument("run", type=_PATH)
@click.option(
    "--format", "form", type=click.Choice(list(REPORTS)), default="html", show_default=True
)
@_JSON
def report(run: str, form: str, as_json: bool) -> None:
    """Write a report from the run folder RUN, and print the file's path."""
    result = enpv.report(run, format=form)
    for note in result.run["report_notes"]:
        say(f"Note: {note}", err=True)
    say(result.to_json() if as_json else result.run["report"])


@main.command()
@_options(click.argument("files", type=_PATH, nargs=-1), *_INPUTS, _WORKERS, *_OUTPUTS)
def validate(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Run reference cases: those in FILES, or those that come with enpv.

    Exits 1 if any case fails. Nothing is written without --out.
    """
    result = run_and_show(lambda told: enpv.validate(*files, progress=told, **options), as_json)
    sys.exit(0 if result.result["passed"] else 1)


@main.command()
@_options(click.argument("studies", type=_PATH, nargs=-1), _WORKERS, _JSON)
def warm(studies: tuple[str, ...], workers: int | None, as_json: bool) -> None:
    """Compile the simulator ahead of time, so that no later run waits for it.

    It compiles what STUDIES need in any command or, if you name none, every built-in model. The
    code is kept in your cache folder, or in ENPV_CACHE_DIR.
    """
    from enpv.runs import warming

    with progress_display() as progress:
        warmed = warming.warm(studies, workers, progress=progress)
    say(warmed.to_json() if as_json else str(warmed))


@main.command()
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True)
@click.option(
    "--data",
    type=_PATH,
    metavar="DIR",
    default="enpv-data",
    show_default=True,
    help="The folder for studies, uploads and runs.",
)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="The address to listen on. Any but loopback needs a token.",
)
@click.option(
    "--token",
    envvar="ENPV_TOKEN",
    help="The secret that users must give to get in. Or set ENPV_TOKEN.",
)
@click.option(
    "--allow-host",
    "names",
    multiple=True,
    metavar="NAME",
    help="Another host name by which users reach the server.",
)
@click.option(
    "--jobs", type=click.IntRange(1, 64), metavar="N", help="The most runs at a time. Default: 2."
)
@_options(_WORKERS, _SCHEDULER)
@click.option(
    "--max-queue",
    type=click.IntRange(1),
    metavar="N",
    help="The most unfinished runs. Default: 100.",
)
@click.option(
    "--max-trials",
    type=click.IntRange(1),
    metavar="N",
    help="The most simulated trials in one run. Default: 20 million.",
)
@click.option(
    "--max-hours",
    type=click.FloatRange(0, 1e4, min_open=True),
    metavar="N",
    help="The most hours for one run. Default: 12.",
)
def serve(data: str, **options: Any) -> None:
    """Serve the web page and the HTTP API."""
    from service.server import run_server
    from service.settings import Settings

    given = {key: value for key, value in options.items() if value is not None}
    run_server(Settings(Path(data), **given))


@main.command()
@click.option(
    "--out", type=_PATH, metavar="FILE", help="The file to write. Default: print the schema."
)
@click.option("--results", is_flag=True, help="Give the schema of what --json prints instead.")
def schema(out: str | None, results: bool) -> None:
    """Give the JSON Schema of study files, for an editor, or that of results."""
    from enpv.runs.result_schema import result_schema_text
    from enpv.study.schema import schema_text

    text = result_schema_text() if results else schema_text()
    if out is None:
        click.echo(text, nl=False)
    else:
        write_whole(Path(out), text.encode())


@main.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print a script that gives a shell Tab completion."""
    script = get_completion_class(shell)
    assert script is not None
    click.echo(script(main, {}, "enpv", "_ENPV_COMPLETE").source())
