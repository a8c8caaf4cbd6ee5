"""A report's last section: how its figures were made, and how to make them again."""

from reports.document import Block, Listing, Paragraph, Points
from reports.pages.own_functions import python_call
from reports.results.commands import CommandResult, valuation_in
from reports.results.run import About, RunRecord
from reports.shell import command_line

_TRIALS = (
    "Each simulated programme draws one truth from the study's scenarios, and runs its trials "
    "patient by patient. Its decisions see only its own data."
)
_MONEY = (
    "Phase 3's chance of success is its power at the chosen dose's true effect. Cash is taken to "
    "flow continuously, and is discounted to today."
)
_TREE = "A decision tree is rolled back exactly. Each stage's cost is paid as it starts."
_RANGES = (
    "In the sensitivity analysis, inputs are varied one at a time, with the same design and the "
    "same random numbers. The ranges are the study's own, or else enpv's defaults."
)
_METHODS = {
    "simulate": [_TRIALS],
    "value": [_TRIALS, _MONEY, _RANGES],
    "optimize": [
        _TRIALS,
        _MONEY,
        "A Bayesian optimiser proposes designs. The finalists are ranked on fresh trials, and "
        "their figures come from another fresh set. The answer is the best design found, which "
        "is not proved to be the best possible.",
        _RANGES,
    ],
    "scenarios": [_TRIALS, _MONEY, _RANGES],
    "decide": ["The data go through the same analysis and rules as a simulated trial's."],
    "pathways": ["Each outcome goes through the same rules as a simulated trial's."],
    "portfolio": [
        "Each option is valued at the portfolio's discount rate: a study by simulation, and a "
        "decision tree exactly.",
        "An integer programme, solved by HiGHS, picks at most one option for each asset. Budgets "
        "limit expected spending on trials, before tax and undiscounted.",
        "Risk is measured on fresh draws. The successes and failures of assets that share a "
        "mechanism are correlated, through a Gaussian copula. The choice is made once, and is not "
        "revised as results come in.",
        "In the sensitivity analysis, inputs are varied one at a time, and the same assets stay "
        "funded.",
    ],
}


def _tornado_trials(typed: CommandResult) -> list[str]:
    trials = None
    if valuation := valuation_in(typed):
        trials = valuation["tornado_trials"]
    elif typed[0] == "portfolio" and (portfolio := typed[1])["feasible"]:
        trials = portfolio["tornado_trials"]
    return [f"That analysis uses {trials:,} trials of each simulated programme."] if trials else []


def methods(typed: CommandResult, about: About, run: RunRecord, study_text: str) -> list[Block]:
    command, seed = typed[0], about["seed"]
    is_tree = seed is None
    said = [_TREE, _RANGES] if is_tree else [*_METHODS[command], *_tornado_trials(typed)]
    arguments = run.get("arguments", [])
    repeat = command_line(["enpv", command, "study.yaml", *arguments])
    steps = [f"With the study as it was run: {repeat}"]
    if "functions" in about and command != "pathways":
        call = python_call(command, arguments, about["functions"])
        steps = [f"From Python, with the study as it was run and the same functions: {call}"]
    if not is_tree:
        steps.append(f"Its seed is {seed}. With the same versions, the result is the same.")
    if "data" in run and "sha256" in run["data"]:
        steps.append(f"The data file's SHA-256 is {run['data']['sha256']}.")
    return [
        Points(said, "Methods"),
        Points(steps, "To repeat this run"),
        Listing("The study as it was run", "study.yaml", study_text),
        stamp(run),
    ]


def stamp(run: RunRecord) -> Paragraph:
    versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
    return Paragraph(f"Run at {run['started']} with {versions}.", "note")
