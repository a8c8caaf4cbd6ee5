"""A study's numbers as they read in a sentence."""

from collections.abc import Iterable

from enpv.study.spec import Study
from reports.numbers import listed
from trialsim.truth.distributions import Distribution


def unit_of(study: Study) -> str:
    return study.market.unit if study.market else ""


def numbers(values: Iterable[float]) -> str:
    return listed([f"{value:g}" for value in values])


def dose_list(study: Study, doses: Iterable[float]) -> str:
    return f"{numbers(doses)} {study.dose_unit}" if study.dose_unit else f"dose {numbers(doses)}"


def value(given: float | Distribution | tuple[float, ...]) -> str:
    if isinstance(given, tuple):
        return f"[{', '.join(f'{item:g}' for item in given)}]"
    return str(given) if isinstance(given, Distribution) else f"{given:g}"


def effective_dose(fraction: float) -> str:
    return f"ED{100 * fraction:g}"
