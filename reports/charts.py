"""The colour-blind-safe style, and charts of whole runs. Error bars reach two standard errors."""

import math
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

from reports.results.optimize import Finalist, SearchFigures, TriedDesign
from reports.results.simulate import Phase2Figures
from reports.results.value import Priced, PricedWithRisk
from reports.vocabulary import DESIGN_NAMES, design_name
from trialsim.estimates import Estimate

BLUE, ORANGE, GREEN, GREY, INK = "#0b62a4", "#d55e00", "#009e73", "#98a4b0", "#1c2733"
STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,  # users' text has dollar signs
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Segoe UI", "Helvetica", "Arial"],
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 9.5,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6ebf0",
    "legend.frameon": False,
}
MOST_PANELS = 12
PANELS_IN_A_ROW = 3
_KINDS = (("s", GREY), ("^", "#56b4e9"), ("o", BLUE), ("v", "#cc79a7"), ("P", "#e69f00"))
_GROUPS = {
    "No interim analyses": _KINDS[0],
    "Interim analyses": _KINDS[2],
    **dict(zip(map(design_name, DESIGN_NAMES), cycle(_KINDS), strict=False)),
    "Breaks a constraint": ("x", ORANGE),
}


def means(figures: Sequence[Estimate], scale: float = 1) -> list[float]:
    return [figure["mean"] * scale for figure in figures]


def bars(figures: Sequence[Estimate], scale: float = 1) -> list[float]:
    return [2 * figure["se"] * scale for figure in figures]


def shortened(label: str, most: int = 28) -> str:
    return label if len(label) <= most else f"{label[: most - 1]}…"


def panels_height(count: int, each: float = 1.7) -> float:
    """The height of a chart with that many panels, in inches."""
    return 0.7 + each * math.ceil(min(count, MOST_PANELS) / PANELS_IN_A_ROW)


def panels_of(figure: Any, titles: Sequence[str], sharey: bool = True) -> list[Any]:
    columns = min(len(titles), PANELS_IN_A_ROW)
    grid = figure.subplots(math.ceil(len(titles) / columns), columns, sharey=sharey, squeeze=False)
    for axes, title in zip(grid.flat, titles, strict=False):
        axes.set_title(shortened(title))
    for axes in grid.flat[len(titles) :]:
        axes.remove()
    return list(grid.flat[: len(titles)])


def by_row(axes: Any, labels: list[str], xlabel: str) -> None:
    axes.set_yticks(range(len(labels)), [shortened(label, 52) for label in labels])
    axes.set(xlabel=xlabel, ylim=(len(labels) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
    axes.grid(axis="x", visible=True)
    axes.tick_params(axis="y", length=0)


def shared_legend(figure: Any, panels: Sequence[Any]) -> None:
    entries: dict[str, Any] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside right upper")


def planned_patients(entry: Finalist) -> int:
    """The planned sample size of a finalist's last trial before the go/no-go."""
    if phase2 := entry["design"]:
        return phase2["patients"]
    assert entry["escalation"] is not None
    return entry["escalation"]["design"]["patients"]


def _group_of(design: TriedDesign) -> str:
    if not design["feasible"]:
        return "Breaks a constraint"
    if kind := design["escalation_kind"]:
        return design_name(kind)
    return "No interim analyses" if design["fixed"] else "Interim analyses"


def _scatter_designs(axes: Any, xs: Sequence[float], designs: Sequence[TriedDesign]) -> None:
    for label, (marker, colour) in _GROUPS.items():
        chosen = [(x, d["enpv"]) for x, d in zip(xs, designs, strict=True) if _group_of(d) == label]
        if chosen:
            places, values = zip(*chosen, strict=True)
            axes.errorbar(
                places, means(values), bars(values), fmt=marker, color=colour, label=label,
                markersize=4, elinewidth=0.6, alpha=0.75,
            )  # fmt: skip


def _mark_finalists(
    axes: Any, result: SearchFigures, place: Callable[[Finalist], float | None]
) -> None:
    for entry, label, marker, colour, size in (
        (result["own"], "Your design", "D", INK, 8),
        (result["best"], "Recommended" if result["feasible"] else "Nearest", "*", GREEN, 17),
    ):
        if place(entry) is None:
            continue
        axes.errorbar(
            place(entry), entry["enpv"]["mean"], 2 * entry["enpv"]["se"], fmt=marker,
            color=colour, markeredgecolor="white", markersize=size,
            label=f"{label} (confirmed)", zorder=5,
        )  # fmt: skip


def as_number(setting: Any) -> float | None:
    """The setting as a number, if it is one or a list of one, as an interim's month may be."""
    setting = setting[0] if isinstance(setting, list) and len(setting) == 1 else setting
    return setting if type(setting) in (int, float) else None


def value_by_setting(figure: Any, result: SearchFigures, path: str, label: str) -> None:
    axes, designs = figure.subplots(), result["search"]["designs"]
    placed = [d for d in designs if as_number(d["settings"][path]) is not None]
    _scatter_designs(axes, [as_number(d["settings"][path]) or 0 for d in placed], placed)
    if fixed := [
        d["enpv"]["mean"] for d in designs if d not in placed and d["fixed"] and d["feasible"]
    ]:
        axes.axhline(
            max(fixed), color=GREY, linestyle="--", linewidth=1, label="No interim analyses"
        )
    _mark_finalists(axes, result, lambda entry: as_number(entry["settings"][path]))
    axes.set(xlabel=label, ylabel=f"eNPV ({result['unit']})")
    figure.legend(loc="outside right upper")


def value_by_size(figure: Any, result: SearchFigures) -> None:
    axes, designs = figure.subplots(), result["search"]["designs"]
    _scatter_designs(axes, [design["patients"] for design in designs], designs)
    profile = sorted((d for d in designs if d["in_profile"]), key=lambda d: d["patients"])
    if len(profile) > 1:
        sizes, values = [d["patients"] for d in profile], means([d["enpv"] for d in profile])
        axes.plot(sizes, values, color=INK, linewidth=1, label="A leading design at other sizes")
    _mark_finalists(axes, result, planned_patients)
    stage = "Phase 2" if result["best"]["design"] else "Escalation"
    axes.set(
        xlabel=f"{stage} patients, if the trial runs to its end", ylabel=f"eNPV ({result['unit']})"
    )
    figure.legend(loc="outside right upper")


def search_history(figure: Any, result: SearchFigures) -> None:
    axes, designs = figure.subplots(), result["search"]["designs"]
    _scatter_designs(axes, range(1, len(designs) + 1), designs)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Designs, in the order tried", ylabel=f"eNPV ({result['unit']})")
    figure.legend(loc="outside right upper")


def allocation_and_selection(figure: Any, result: Phase2Figures) -> None:
    left, right = figure.subplots(1, 2)
    overall, arms = result["overall"], [shortened(arm, 14) for arm in result["arms"]]
    doses = arms[1 : 1 + len(result["doses"])]
    colours = [BLUE if 1 <= arm <= len(doses) else GREY for arm in range(len(arms))]
    patients = overall["patients_by_arm"]
    left.bar(range(len(arms)), means(patients), 0.7, yerr=bars(patients), color=colours)
    left.set(ylabel="Mean sample size", title="Allocation")
    for shift, chances, label, colour in (
        (-0.19, overall["prob_selected"], "Selected", BLUE),
        (0.19, overall["prob_go_with"], "Goes to Phase 3", GREEN),
    ):
        places = [dose + shift for dose in range(len(doses))]
        right.bar(
            places, means(chances, 100), 0.36, yerr=bars(chances, 100), color=colour, label=label
        )
    right.set(ylabel="Share of trials (%)", title="Selection")
    right.margins(y=0.25)
    right.legend(loc="upper left", ncols=2)
    for axes, labels in ((left, arms), (right, doses)):
        slanted = (
            {"rotation": 45, "ha": "right"} if len(labels) > 6 or len("".join(labels)) > 40 else {}
        )
        axes.set_xticks(range(len(labels)), labels, **slanted)


def npv_histogram(figure: Any, result: PricedWithRisk) -> None:
    axes = figure.subplots()
    for label, colour, is_loss in (("Loss", ORANGE, True), ("Gain", BLUE, False)):
        if bins := [each for each in result["npv"]["histogram"] if (each["from"] < 0) == is_loss]:
            chances = [each["probability"] for each in bins]
            centres = [(each["from"] + each["to"]) / 2 for each in bins]
            heights, width = means(chances, 100), 0.92 * (bins[0]["to"] - bins[0]["from"])
            axes.bar(centres, heights, width, yerr=bars(chances, 100), color=colour, label=label)
    axes.axvline(result["enpv"]["mean"], color=INK, linestyle="--", linewidth=1, label="eNPV")
    axes.set(xlabel=f"Net present value ({result['unit']})", ylabel="Chance (%)")
    axes.legend()


def yearly_cash(figure: Any, result: Priced) -> None:
    axes, rows = figure.subplots(), result["cash_by_year"][:-1]
    years = [row["year"] for row in rows if row["year"]]
    for shift, cash, label, colour in (
        (-0.2, [row["net"] for row in rows], "As paid", GREY),
        (0.2, [row["discounted"] for row in rows], "Discounted to today", BLUE),
    ):
        axes.bar(
            [year + shift for year in years],
            means(cash),
            0.4,
            yerr=bars(cash),
            color=colour,
            label=label,
        )
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Year from today", ylabel=f"Expected net cash ({result['unit']})")
    figure.legend(loc="outside right upper")
