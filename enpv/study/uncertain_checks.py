"""That each uncertain input names an assumption, and gives it only values that it can take."""

from typing import Any

from enpv.study.changing import changed
from enpv.study.file import StudyFile
from enpv.study.paths import BadPath, dotted, found_at, location_at, plain
from enpv.study.uncertain_input import TAIL, UncertainInput
from trialsim.spec import Flaw, Flaws, Location
from trialsim.stages import ADDED

_ASSUMPTIONS = (
    *(("truth",), ("timeline",), ("escalation", "timeline"), ("phase3",), ("market",), ("tree",)),
    *((f"{stage}_costs",) for stage in ("escalation", "phase2", *ADDED)),
)
NOT_AN_ASSUMPTION = Flaw(
    (),
    "this is something that you choose, so it cannot be uncertain",
    "Give a distribution only to a number in the truth, the costs, the timelines, phase3, market "
    "or a tree.",
)
_BISECTIONS = 14


def can_be_uncertain(location: Location) -> bool:
    return any(location[: len(section)] == section for section in _ASSUMPTIONS)


def uncertain_flaws(study: StudyFile) -> Flaws:
    """For a study that is otherwise valid."""
    if not study.uncertain:
        return
    if hasattr(study, "portfolio"):
        message = "a portfolio has no uncertain inputs of its own"
        yield Flaw(("uncertain",), message, "Give them in the assets' studies.")
        return
    data, drawn = plain(study), set[Location]()
    names = [each.name for each in study.uncertain]
    for index, each in enumerate(study.uncertain):
        if each.name and each.name in names[:index]:
            yield Flaw(("uncertain", index, "name"), f"'{each.name}' is used twice", "Rename one.")
        flaws = [
            flaw.within(*(("paths", position) if each.paths else ("path",)))
            for position, path in enumerate(each.all_paths)
            for flaw in _path_flaws(study, data, each, path, drawn)
        ]
        for flaw in flaws or _reach_flaws(study, each):
            yield flaw.within("uncertain", index)


def _path_flaws(
    study: StudyFile, data: dict[str, Any], each: UncertainInput, path: str, drawn: set[Location]
) -> Flaws:
    """`drawn` gathers the places whose values are drawn, since each can have one distribution."""
    try:
        location, now = location_at(type(study), data, path), found_at(type(study), data, path)
    except BadPath as error:
        yield Flaw((), error.message, error.fix)
        return
    search = getattr(study, "search", None)
    searched = [tuple(key.split(".")) for key in search.space] if search else []
    if not can_be_uncertain(location):
        yield NOT_AN_ASSUMPTION
    elif now is None:
        yield Flaw((), f"the study gives no {path}", "Give it, or remove this input.")
    elif isinstance(now, dict) and "distribution" in now:
        yield Flaw((), f"{path} has a distribution already", "Keep one of the two.")
    elif each.times:
        if isinstance(now, dict | str | bool):
            fix = "Name a number or a table. To move several together, list them under paths."
            yield Flaw((), f"{path} is not a number or a table of numbers", fix)
        elif not _has_a_number_but_zero(now):
            fix = "Give it another number, or a distribution of its own with value."
            yield Flaw((), f"{path} is 0, so a factor would change nothing", fix)
    elif type(now) not in (int, float):
        yield Flaw((), f"{path} is not a single number", "Name one, or use times for a table.")
    elif location in drawn:
        yield Flaw((), f"{path} is given a distribution twice", "Keep one of the two.")
    elif any(location[: len(key)] == key for key in searched):
        message = f"search.space chooses {path}, so it cannot also be uncertain"
        yield Flaw((), message, "Remove one of the two, or give an uncertain factor with times.")
    if each.value:
        drawn.add(location)


def _has_a_number_but_zero(value: Any) -> bool:
    return any(map(_has_a_number_but_zero, value)) if isinstance(value, list) else value != 0


def _reach_flaws(study: StudyFile, each: UncertainInput) -> Flaws:
    """A distribution is never truncated unless the study says where."""
    law, key = each.distribution.law(), "times" if each.times else "value"

    def flaws_at(probability: float, digits: int = 17) -> list[Flaw]:
        setting = float(f"{law.quantile(probability):.{digits}g}")
        if each.times and setting < 0:
            return [Flaw((), "a factor cannot be below 0", "")]
        return changed(study, each.at(setting))[1]

    if law.quantile(TAIL) == law.quantile(1 - TAIL):
        message = f"this distribution leaves no value but {law.quantile(0.5):g}"
        yield Flaw((key,), message, "Check its parameters against lower and upper.")
        return
    for flaw in flaws_at(0.5)[:1]:
        yield Flaw((key,), f"at this distribution's median, {_told(flaw)}", flaw.fix or "Raise it.")
        return
    for tail, bound, side in ((TAIL, "lower", "below"), (1 - TAIL, "upper", "above")):
        if not (flaws := flaws_at(tail)):
            continue
        valid, invalid = 0.5, tail
        for _ in range(_BISECTIONS):
            middle = (valid + invalid) / 2
            valid, invalid = (valid, middle) if flaws_at(middle) else (middle, invalid)
        chance = min(invalid, 1 - invalid)
        flaws = flaws_at(tail, digits=3) or flaws
        yield Flaw(
            (key,),
            f"this distribution has a {100 * chance:.2g}% chance of a value {side} about "
            f"{_rounded(law.quantile(valid), law.quantile(0.5)):g}, where the study is not valid "
            f"({_told(flaws[0])})",
            f"Bound it with {bound}, or use another family: a lognormal for an amount or a time, "
            "and a beta for a probability.",
        )


def _rounded(limit: float, median: float) -> float:
    """Most limits are round numbers, which a bisection only comes near."""
    return 0.0 if abs(limit) < abs(limit - median) / 10 else float(f"{limit:.2g}")


def _told(flaw: Flaw) -> str:
    return f"{dotted(flaw.location)}: {flaw.message}" if flaw.location else flaw.message
