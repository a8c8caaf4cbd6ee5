"""That a search space names real fields, and gives them values they can take."""

import math
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from enpv.study.messages import flaws_in
from enpv.study.paths import BadPath, field_at, spec_in
from optimizer.axes import Grid
from optimizer.space import Dimension, Search
from trialsim.spec import Flaw, Flaws, Location, Spec, readable
from trialsim.stages import ADDED

# Changing one of these needs a new simulation.
DESIGN_SECTIONS = (
    "design",
    "analysis",
    "timeline",
    "utility",
    "phase2_costs",
    "escalation",
    "escalation_costs",
    *(key for name in ADDED for key in (name, f"{name}_costs")),
)
# These act after the readout, so every combination is valued on each simulation.
POLICY_SECTIONS = ("decision", "phase3", "market")
MAX_POLICIES = 1000
# The truth is stated as at the end of each of these times, so a search must hold them. Each has
# the name of what it defines.
TIMES_OF_THE_TRUTH = {
    "timeline.follow_up_months": "effects",
    "escalation.timeline.window_months": "rates",
    "escalation.timeline.response_months": "rates",
}


def grid_of(search: Search, sections: tuple[str, ...]) -> Grid:
    """In the order of `sections`, so that the order of the file cannot change a result."""
    paths = [path for path in search.space if path.partition(".")[0] in sections]
    paths.sort(key=lambda path: (-sections.index(path.partition(".")[0]), path))
    return Grid({path: search.space[path] for path in paths})


def space_flaws(root: type[Spec], search: Search) -> Flaws:
    for path, dimension in search.space.items():
        with readable():
            for flaw in _dimension_flaws(root, path, dimension, list(search.space)):
                yield flaw._replace(location=("search", "space", path, *flaw.location))
    if not any(search.flaws()):
        policies = math.prod(axis.count for axis in grid_of(search, POLICY_SECTIONS).axes.values())
        if policies > MAX_POLICIES:
            yield Flaw(
                ("search", "space"),
                f"decision, phase3 and market make {policies:,} combinations; "
                f"the limit is {MAX_POLICIES:,}",
                "Use larger steps, or vary fewer of them.",
            )


def _dimension_flaws(root: type[Spec], path: str, dimension: Dimension, paths: list[str]) -> Flaws:
    try:
        field = field_at(root, path)
    except BadPath as error:
        yield Flaw((), error.message, error.fix)
        return
    if path.partition(".")[0] not in DESIGN_SECTIONS + POLICY_SECTIONS:
        sections = ", ".join(DESIGN_SECTIONS + POLICY_SECTIONS)
        yield Flaw(
            (), "this is not something that a design can choose", f"Vary a field of {sections}."
        )
    elif defined := TIMES_OF_THE_TRUTH.get(path):
        yield Flaw(
            (),
            f"the true {defined} are those at the end of this time, so a shorter one would seem "
            "to cost nothing",
            f"Write a study for each length, with its own {defined}.",
        )
    elif time := next((key for key in TIMES_OF_THE_TRUTH if key.rpartition(".")[0] == path), None):
        message = f"this includes {time}, which defines the true {TIMES_OF_THE_TRUTH[time]}"
        yield Flaw((), message, "Vary its fields one by one.")
    elif whole := next((other for other in paths if path.startswith(f"{other}.")), None):
        yield Flaw((), f"{whole} is also varied as a whole", "Remove one of the two.")
    elif not any(dimension.own_flaws()):
        annotation: Any = Annotated[field.annotation, *field.metadata, None]
        adapter = TypeAdapter(annotation)
        for location, value in _telling_values(dimension):
            try:
                adapter.validate_python(value)
            except ValidationError as error:
                flaw = next(flaws_in(error, spec_in(field.annotation)))
                yield flaw._replace(location=location)
                return


def _telling_values(dimension: Dimension) -> list[tuple[Location, Any]]:
    if dimension.subset_of is not None:
        return [(("subset_of",), dimension.subset_of)]
    values = dimension.values
    if dimension.one_of is not None:
        return [(("one_of", index), value) for index, value in enumerate(values)]
    return [(("from",), values[0]), (("step",), values[:2][-1]), (("to",), values[-1])]
