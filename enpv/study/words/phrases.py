"""A study's numbers as they read in a sentence."""

from collections.abc import Iterable, Iterator

from enpv.study.spec import BaseStudy
from reports.numbers import amount, listed, plural
from trialsim.analysis.priors import LognormalPrior, NormalPrior, ScalePrior
from trialsim.escalation.rules.efftox_spec import Coefficient
from trialsim.spec import Spec, dose_text
from valuation.programme import CostsWithSites


def unit_of(study: BaseStudy) -> str:
    return study.market.unit if study.market else ""


def cost_words(study: BaseStudy, stage: str, own_rates: dict[str, float]) -> Iterator[str]:
    """`own_rates` are the costs that only this kind of stage has, by what each is paid for."""
    unit, early = unit_of(study), study.early_stage(stage)
    costs = early.costs
    rates = {"patient": costs.per_patient, **own_rates, "month": costs.per_month}
    sites = costs.sites if isinstance(costs, CostsWithSites) else None
    if sites and early.pace:
        count = sites.count(early.pace.patients_per_month)
        yield (
            f"That accrual rate needs {plural(count, 'site')}, "
            f"at {sites.patients_per_month:g} patients a month for each site."
        )
        rates |= {"site opened": sites.cost_to_open, "site-month": sites.cost_per_month}
    parts = [f"{amount(rate, unit)} per {what}" for what, rate in rates.items() if rate]
    parts.insert(0, f"{amount(costs.fixed, unit)} fixed")
    total = study.planned_cost(stage)
    if study.market and study.market.cost_inflation:
        parts.append("inflation")
        total = float(f"{total:.4g}")
    yield f"The whole trial costs {amount(total, unit)}: {listed(parts)}."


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
