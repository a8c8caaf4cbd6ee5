"""Uncertain inputs in words: their names, how well each fits its quantiles, and cautions."""

from collections.abc import Iterator
from typing import Any

from enpv.funding.spec import PortfolioFile
from enpv.study.changing import number_at
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.in_place import has_uncertain_inputs, is_median
from enpv.study.paths import location_at, plain
from enpv.study.spec import Study
from enpv.study.uncertain import truth_parameters
from enpv.study.uncertain_input import UncertainInput
from reports.numbers import listed, percent, setting, some_of
from trialsim.spec import Location
from trialsim.truth.distributions import Distribution

# The largest gap between an expert's probability and the fitted one that passes without a warning.
_POOR_FIT = 0.05
_TITLES = {
    "phase2_costs": "Phase 2 costs",
    "timeline": "Phase 2",
    "phase3": "Phase 3",
    "escalation_costs": "Escalation costs",
}


def name_of_place(study: StudyFile, location: Location) -> str:
    """Such as "Phase 3: cost per patient". An item of a list goes by its name if it has one."""
    node: Any = getattr(study, str(location[0]))
    title, words = _TITLES.get(str(location[0]), str(location[0]).capitalize()), list[str]()
    for key in location[1:]:
        node = node[key] if isinstance(key, int) else getattr(node, key)
        if isinstance(key, str):
            words.append(key.replace("_", " "))
        elif name := getattr(node, "name", None):
            title = name if location[1] == "stages" else f"{words[0].capitalize()} '{name}'"
            words = []
        else:
            words.append(str(key + 1))
    return f"{title}: {' '.join(words)}"


def name_of(study: StudyFile, each: UncertainInput) -> str:
    if each.name:
        return each.name
    name = name_of_place(study, location_at(type(study), plain(study), each.all_paths[0]))
    others = len(each.all_paths) - 1
    return f"{name}, and {others} more" if others else name


def _spread(distribution: Distribution, is_factor: bool) -> str:
    law = distribution.law()
    low, median, high = (setting(law.quantile(p), is_factor) for p in (0.1, 0.5, 0.9))
    return f"Its median is {median}, and it has an 80% chance of lying from {low} to {high}."


def _fit(distribution: Distribution) -> str:
    if not (distribution.values and distribution.probabilities):
        return ""
    law = distribution.law()
    fitted = listed([percent(round(law.cdf(value), 3)) for value in distribution.values])
    values = listed([setting(value, False) for value in distribution.values])
    given = listed([percent(each) for each in distribution.probabilities])
    return f" It was fitted to chances of {given} of being at most {values}, and gives {fitted}."


def uncertain_words(study: StudyFile) -> Iterator[str]:
    for each in study.uncertain or ():
        is_factor, paths = each.times is not None, listed(each.all_paths)
        yield (
            f"{name_of(study, each)} ({'a factor on ' if is_factor else ''}{paths}) is "
            f"{each.distribution}. "
            f"{_spread(each.distribution, is_factor)}{_fit(each.distribution)}"
        )
    if study.uncertain:
        yield (
            "The eNPV and any search use the central values that are given above: the median "
            "where a distribution stands in place of a number, and otherwise the study's own "
            "number. The range of the eNPV, and its mean over these inputs, are reported beside "
            "it. The inputs are drawn independently of each other."
        )
    for location, distribution in truth_parameters(study):
        if distribution.values:
            yield (
                f"{name_of_place(study, location)} is {distribution}, drawn afresh for each "
                f"programme. {_spread(distribution, False)}{_fit(distribution)}"
            )


def uncertain_cautions(study: StudyFile) -> Iterator[str]:
    if isinstance(study, PortfolioFile):
        yield from _unused_by_a_portfolio(study)
        return
    for each in study.uncertain or ():
        yield from _poor_fit(name_of(study, each), each.distribution)
        yield from _off_centre(study, each)
    for location, distribution in truth_parameters(study):
        yield from _poor_fit(name_of_place(study, location), distribution)


def _poor_fit(name: str, distribution: Distribution) -> Iterator[str]:
    law = distribution.law()
    judged = zip(distribution.values or (), distribution.probabilities or (), strict=True)
    gap, value, given = max(((abs(law.cdf(x) - p), x, p) for x, p in judged), default=(0, 0, 0))
    if gap > _POOR_FIT:
        yield (
            f'A {law.family} distribution fits the quantiles of "{name}" poorly: its chance of '
            f"being at most {setting(value, False)} is {percent(round(law.cdf(value), 2))}, and "
            f"you gave {percent(given)}. Try another family, or other values of lower and upper."
        )


def _off_centre(study: StudyFile, each: UncertainInput) -> Iterator[str]:
    law, is_factor = each.distribution.law(), each.times is not None
    for path in each.all_paths[:1] if is_factor else each.all_paths:
        now = 1.0 if is_factor else number_at(study, path)
        if not (0.1 <= law.cdf(now) <= 0.9 or is_median(now, each.distribution)):
            uses = f"{path} as the study gives it" if is_factor else f"{now:g} for {path}"
            yield (
                f'The eNPV uses {uses}, which is far from the centre of "{name_of(study, each)}". '
                f"{_spread(each.distribution, is_factor)}"
            )


def _unused_by_a_portfolio(file: PortfolioFile) -> Iterator[str]:
    names = [
        asset.name
        for asset in file.portfolio.assets
        if isinstance(asset.study, dict)
        and has_uncertain_inputs(TreeStudy if "tree" in asset.study else Study, asset.study)
    ]
    if names:
        yield (
            f"The portfolio holds the uncertain inputs of {some_of(names)} at their central "
            "values, so its eNPV and its risk leave that doubt out. `enpv value` gives the range "
            "for one asset."
        )
