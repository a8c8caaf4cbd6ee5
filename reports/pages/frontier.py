"""What a search's page says of its frontier."""

from optimizer.frontier import Aim
from optimizer.ties import is_tie
from reports.charts.frontier import frontier_panels
from reports.document import Block, Cell, Chart, Points, Section, Table
from reports.numbers import chance, listed, money, number
from reports.results.robustness import Frontier, FrontierPoint
from trialsim.estimates import estimate

_BETTER: dict[Aim, str] = {
    "cost": "cheaper",
    "years_to_launch": "quicker",
    "prob_phase3_success": "likelier to succeed",
}


def frontier_summary(frontier: Frontier | None, unit: str) -> list[Block]:
    """The first step along each frontier."""
    if frontier is None or len(frontier["points"]) == 1:
        return []
    leader, *others = frontier["points"]
    steps = {aim: next((each for each in others if aim in each["aims"]), None) for aim in _BETTER}
    said = [
        _step(point, leader, [aim for aim, step in steps.items() if step is point], unit)
        for point in others
        if any(step is point for step in steps.values())
    ]
    if lacking := [_BETTER[aim] for aim, step in steps.items() if step is None]:
        said.append(f"No design tried within the constraints is clearly {listed(lacking, 'or')}.")
    return [Points(said, "Trade-offs against the design of highest eNPV")]


def _step(point: FrontierPoint, leader: FrontierPoint, aims: list[Aim], unit: str) -> str:
    gains = []
    for aim in aims:
        own, theirs = point[aim], leader[aim]
        assert own is not None and theirs is not None
        if aim == "cost":
            gains.append(f"costs {money(own, unit).mean} in place of {money(theirs, unit).mean}")
        elif aim == "years_to_launch":
            months = 12 * (theirs["mean"] - own["mean"])
            gains.append(f"launches {months:.1f} months sooner")
        else:
            gains.append(f"has a PoS of {chance(own, 1).mean} in place of {chance(theirs, 1).mean}")
    given_up = point["enpv_given_up"]
    size = money(estimate(abs(given_up["mean"]), given_up["se"]), unit)
    price = f"is worth {size} {'less' if given_up['mean'] > 0 else 'more'}"
    if is_tie(given_up):
        price = "is worth about the same"
    return f"{point['name']} {', '.join(gains)}, and {price}. It is saved as {point['file']}."


def frontier_sections(frontier: Frontier | None, unit: str) -> list[Section]:
    if frontier is None:
        return []
    points = frontier["points"]
    title = "No design within the constraints is clearly cheaper, quicker or likelier to succeed"
    if aims := [word for aim, word in _BETTER.items() if any(aim in p["aims"] for p in points[1:])]:
        title = f"What it costs in eNPV to be {listed(aims, 'or')}"
    how = (
        "The frontier's designs were picked on the search's trials, and are shown on "
        f"{frontier['trials']:,} fresh trials each, so the first one's figures differ a little "
        "from its confirmed ones. A design is kept only if it is better than the one before it by "
        "more than Monte Carlo error. Cost is the expected cost of the trials before the go/no-go."
    )
    rows: list[list[Cell]] = [
        [
            point["name"] + (" (best)" if point["is_best"] else ""),
            number(point["enpv"]),
            number(point["cost"], 2),
            number(years, 2) if (years := point["years_to_launch"]) else "–",
            chance(point["prob_phase3_success"], 1),
            "met" if point["constraints"] == "met" else "near a limit",
        ]
        for point in points
    ]
    columns = [f"eNPV ({unit})", f"Cost ({unit})", "Years to launch", "PoS", "Constraints"]
    designs: list[list[Cell]] = [[point["name"], point["description"]] for point in points]
    saved = (
        f"The run folder has a study file for each design, such as {points[-1]['file']}. Run "
        "enpv value on it for more precise figures, above all if it is near a limit."
    )
    blocks: list[Block] = [
        Chart(title, frontier_panels(frontier, unit), how),
        Table("The frontier's figures", ["", *columns], rows),
        Table("The frontier's designs", ["", "Design"], designs, saved, text_columns=2),
    ]
    return [Section("The frontier", blocks)]
