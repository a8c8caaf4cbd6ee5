"""A study's numbers as they read in a sentence."""

from collections.abc import Iterable

from enpv.study.spec import BaseStudy
from reports.numbers import amount, listed
from trialsim.analysis.priors import LognormalPrior, NormalPrior, ScalePrior
from trialsim.escalation.rules.efftox_spec import Coefficient
from trialsim.spec import Spec, dose_text


def unit_of(study: BaseStudy) -> str:
    return study.market.unit if study.market else ""


def cost_words(total: float, fixed: float, rates: dict[str, float], unit: str) -> str:
    parts = [f"{amount(rate, unit)} per {what}" for what, rate in rates.items() if rate]
    parts.insert(0, f"{amount(fixed, unit)} fixed")
    return f"The whole trial costs {amount(total, unit)}: {listed(parts)}."


def numbers(values: Iterable[float]) -> str:
    return listed([f"{value:,.10g}" for value in values])


def dose_list(study: BaseStudy, doses: Iterable[float]) -> str:
    text = listed([numbers([dose]) if dose < 1e6 else dose_text(dose) for dose in doses])
    return f"{text} {study.dose_unit}" if study.dose_unit else f"dose {text}"


def value(given: object) -> str:
    if isinstance(given, tuple):
        return f"[{', '.join(map(value, given))}]"
    if isinstance(given, NormalPrior | Coefficient):
        return f"{given.mean:g} (sd {given.sd:g})"
    if isinstance(given, ScalePrior):
        return f"{given.centre:g} (weight {given.weight:g})"
    if isinstance(given, LognormalPrior):
        return f"{given.median:g} (log sd {given.log_sd:g})"
    return f"{given:g}" if isinstance(given, float) else str(given)


def settings(spec: Spec | dict[str, object], *unsaid: str) -> list[str]:
    """Each key that is set, with its value."""
    return [
        f"{key.replace('_', ' ')} {value(each)}"
        for key, each in dict(spec).items()
        if key not in unsaid and each is not None
    ]
