"""Charts of the designs that a search tried."""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import Any

from reports.charts.parts import diamond, errors, means, star
from reports.charts.plot import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PINK,
    YELLOW,
    Axis,
    Mark,
    Marker,
    Numbers,
    Panel,
    Plot,
    Rule,
    Series,
    Shape,
    Stroke,
)
from reports.results.optimize import Finalist, SearchFigures, TriedDesign
from reports.vocabulary import DESIGN_NAMES, design_name

_KINDS: tuple[tuple[Shape, str], ...] = (
    ("square", GREY),
    ("up", "#56b4e9"),
    ("circle", BLUE),
    ("down", PINK),
    ("plus", YELLOW),
)
_GROUPS: dict[str, tuple[Shape, str]] = {
    "No interim analyses": _KINDS[0],
    "Interim analyses": _KINDS[2],
    **dict(zip(map(design_name, DESIGN_NAMES), cycle(_KINDS), strict=False)),
    "Breaks a constraint": ("cross", ORANGE),
}


def planned_patients(entry: Finalist) -> int:
    """The planned sample size of a finalist's last trial before the go/no-go."""
    if phase2 := entry["design"]:
        return phase2["patients"]
    assert entry["escalation"] is not None
    return entry["escalation"]["design"]["patients"]


def as_number(setting: Any) -> float | None:
    """The setting as a number, if it is one or a list of one, as an interim's month may be."""
    setting = setting[0] if isinstance(setting, list) and len(setting) == 1 else setting
    return setting if type(setting) in (int, float) else None


def _group_of(design: TriedDesign) -> str:
    if not design["feasible"]:
        return "Breaks a constraint"
    if kind := design["escalation_kind"]:
        return design_name(kind)
    return "No interim analyses" if design["fixed"] else "Interim analyses"


def _tried(xs: Numbers, designs: Sequence[TriedDesign]) -> Iterator[Series]:
    for label, (shape, colour) in _GROUPS.items():
        chosen = [(x, d["enpv"]) for x, d in zip(xs, designs, strict=True) if _group_of(d) == label]
        if chosen:
            places, values = zip(*chosen, strict=True)
            yield Series(
                places, means(values), colour, label, marker=Marker(shape, 4),
                y_errors=errors(values), error_width=0.6, opacity=0.75,
            )  # fmt: skip


def _finalists(
    result: SearchFigures, place: Callable[[Finalist], float | None]
) -> Iterator[Series]:
    own, best = result["own"]["enpv"], result["best"]["enpv"]
    if (x := place(result["own"])) is not None:
        yield diamond(x, own["mean"], "Your design (confirmed)")._replace(y_errors=errors([own]))
    if (x := place(result["best"])) is not None:
        label = f"{'Recommended' if result['feasible'] else 'Nearest'} (confirmed)"
        yield star([x], [best["mean"]], label)._replace(y_errors=errors([best]))


def _value_against(x: Axis, marks: Sequence[Mark], result: SearchFigures) -> Plot:
    return Plot([Panel(marks, x, Axis(f"eNPV ({result['unit']})"))])


def value_by_setting(result: SearchFigures, path: str, label: str) -> Plot:
    designs = result["search"]["designs"]
    placed = [d for d in designs if as_number(d["settings"][path]) is not None]
    others = [d for d in designs if as_number(d["settings"][path]) is None]
    marks: list[Mark] = [*_tried([as_number(d["settings"][path]) or 0 for d in placed], placed)]
    if fixed := [d["enpv"]["mean"] for d in others if d["fixed"] and d["feasible"]]:
        marks.append(Rule("y", max(fixed), GREY, "No interim analyses", Stroke(dash="dashed")))
    marks += _finalists(result, lambda entry: as_number(entry["settings"][path]))
    return _value_against(Axis(label), marks, result)


def value_by_size(result: SearchFigures) -> Plot:
    designs = result["search"]["designs"]
    marks = list(_tried([design["patients"] for design in designs], designs))
    profile = sorted((d for d in designs if d["in_profile"]), key=lambda d: d["patients"])
    if len(profile) > 1:
        sizes, values = [d["patients"] for d in profile], means([d["enpv"] for d in profile])
        marks.append(Series(sizes, values, INK, "A leading design at other sizes", Stroke()))
    marks += _finalists(result, planned_patients)
    stage = "Phase 2" if result["best"]["design"] else "Escalation"
    x = Axis(f"{stage} patients, if the trial runs to its end", whole=True)
    return _value_against(x, marks, result)


def search_history(result: SearchFigures) -> Plot:
    designs = result["search"]["designs"]
    marks = list(_tried(range(1, len(designs) + 1), designs))
    return _value_against(Axis("Designs, in the order tried", whole=True), marks, result)
