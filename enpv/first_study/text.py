"""The study's text. Each line's comment starts with where its numbers come from."""

import json
import math
import re
from typing import NamedTuple

from enpv.first_study.drug import Drug
from enpv.first_study.trials import (
    FOLLOW_UP_MONTHS,
    Plan,
    phase2_plan,
    phase3_arm_limits,
    phase3_plan,
)
from valuation.industry.areas import AREAS
from valuation.industry.comparison import benchmark
from valuation.industry.published import (
    EROSION_IN_A_YEAR,
    REAL_COST_OF_CAPITAL,
    SAFETY_SHARE_OF_PHASE3_FAILURES,
    UPTAKE,
    published,
)

# By non-tolerability, the risk of failing on safety as a multiple of the area's.
_SAFETY_RISK = ((0.05, 0.5), (0.15, 1), (0.5, 3))
_COMMENT_COLUMN = 42
_WITH_A_COMMENT = re.compile(r"(.*\S)  # ((?:yours|default|benchmark|ours).*)")


class Calibration(NamedTuple):
    chance_inert: float
    origin: str  # benchmark or ours
    comment: str  # the lines that say how it was found


def _n(value: float, digits: int = 3) -> str:
    """A derived number, to no more digits than it deserves."""
    return f"{float(f'{value:.{digits}g}'):.12g}".replace("e+", "e")


def _exact(value: float) -> str:
    return _n(value, 12)


def _list(*values: float, digits: int = 3) -> str:
    return f"[{', '.join(_n(value, digits) for value in values)}]"


def _whose(drug: Drug, option: str) -> str:
    return f"{'yours' if option in drug.given else 'default'} (--{option.replace('_', '-')})"


def _cited(drug: Drug, table: str, column: str) -> str:
    cell = published(drug.area, table, column)
    return f"{cell.source.name}{', all areas' if cell.fell_back else ''}"


def study_text(drug: Drug, calibration: Calibration) -> str:
    parts = (
        _opening(drug),
        _truth(drug, calibration),
        _analysis(drug),
        _phase2(drug),
        _phase3(drug),
        _market(drug),
        _search(drug),
    )
    return "\n".join(map(_aligned, "\n".join(parts).splitlines())) + "\n"


def _aligned(line: str) -> str:
    found = _WITH_A_COMMENT.fullmatch(line)
    return f"{found[1]:<{_COMMENT_COLUMN - 2}}  # {found[2]}" if found else line


def _opening(drug: Drug) -> str:
    title = AREAS[drug.area].title
    return f"""\
# A drug that is ready for Phase 2, valued with the benchmarks for {title}.
# `enpv value` gives its expected net present value (eNPV), and `enpv optimize` a better trial.
#
# Each comment says where its line comes from:
#   yours       you gave it to `enpv init`
#   default     you could have given it, with the option that is named. Replace these first
#   benchmark   published. BIO's figures, uptake and the share of safety failures are second-hand
#   ours        our assumption, scaled to your numbers. Replace what you know better
# Much was derived from your numbers, so to change one of them, run `enpv init` again.
# The costs are those of the trials alone. Add manufacturing and other studies to the fixed costs.

format: 1
name: A Phase 2 drug ({title})
area: {drug.area}  # {_whose(drug, "area")}
doses: {_list(*drug.doses, digits=12)}  # {_whose(drug, "doses")}
dose_unit: {json.dumps(drug.dose_unit, ensure_ascii=False)}  # {_whose(drug, "dose_unit")}
endpoint:
  kind: {"binary" if drug.is_binary else "continuous"}  # {_whose(drug, "endpoint")}
  better: {drug.better}  # {_whose(drug, "better")}: an effect is always a benefit
"""


def _truth(drug: Drug, calibration: Calibration) -> str:
    sd = "" if drug.is_binary else f"  sd: {_exact(drug.sd)}  # {_whose(drug, 'sd')}\n"
    upper = ""
    if drug.is_binary:
        upper = (
            f"        upper: {_n(drug.room * (1 - 1e-5), 6)}  # ours: rates stay within 0 and 1\n"
        )
    ed50 = math.sqrt(drug.doses[0] * drug.doses[-1]) if drug.doses[1:] else drug.doses[0] / 2
    return f"""\
{calibration.comment}
truth:
  placebo: {_exact(drug.placebo)}  # {_whose(drug, "placebo")}
{sd}  efficacy:
    - name: inert
      shape: flat
      weight: {calibration.chance_inert:.2f}  # {calibration.origin}: see above
    - name: active
      weight: {1 - calibration.chance_inert:.2f}  # {calibration.origin}: the rest
      shape: emax  # ours
      ed50: {{distribution: lognormal, median: {_n(ed50)}, log_sd: 0.8}}  # ours: amid your doses
      max_effect:
        distribution: lognormal  # ours
        median: {_exact(drug.effect)}  # {_whose(drug, "effect")}: the benefit at the top dose
        log_sd: 0.4  # ours: 8 times in 10, it is 0.6 to 1.7 times that
{upper}  safety:
    - name: uncertain
      shape: linear  # ours: the share who do not tolerate each dose
      placebo_rate: 0.05  # ours
      max_rate: {{distribution: beta, alpha: 4, beta: 16}}  # ours: about 20% at the top dose
"""


def _analysis(drug: Drug) -> str:
    centre, spread, step = drug.placebo, drug.sd, drug.effect
    sigma = f"  sigma: {{centre: {_exact(drug.sd)}, weight: 1}}  # ours\n"
    if drug.is_binary:
        centre, spread, sigma = _logit(drug.placebo), 1.5, ""
        step = abs(_logit(drug.placebo + drug.sign * drug.effect) - centre)
    prior = f"{{mean: {_n(centre, 3 if drug.is_binary else 12)}, sd: {_n(spread)}}}"
    tau = max(0.5 * step / math.sqrt(drug.doses[-1] - drug.doses[0] or drug.doses[0]), 1e-12)
    most = min(3 * drug.least_effect, drug.room - drug.least_effect)
    least, whose = _exact(drug.least_effect), _whose(drug, "least_effect")
    return f"""\
analysis:
  model: ndlm  # ours: a smooth curve of no set shape
  placebo: {prior}  # ours: vague{", in log odds" if drug.is_binary else ""}
{sigma}  ndlm:
    first_dose: {prior}  # ours: centred on no benefit
    tau: {{centre: {_n(tau)}, weight: 1}}  # ours: how far neighbouring doses may differ

utility:
  effect: [[0, 0], [{least}, 1], [{_exact(drug.least_effect + most)}, 3]]  # {whose}: it scores 1
  non_tolerability: [[0.2, 1], [0.5, 0]]  # ours: [rate, score]
  csmu: 1  # ours: the least utility worth developing
  unsafe_above: 0.35  # ours
"""


def _logit(rate: float) -> float:
    return math.log(rate / (1 - rate))


def _phase2(drug: Drug) -> str:
    plan, months = phase2_plan(drug), benchmark(drug.area, "months", "phase2")
    lasts = f"{months:.0f} months in all ({_cited(drug, 'durations', 'phase2')})"
    return f"""\
design:
  doses: {_list(*drug.doses, digits=12)}  # {_whose(drug, "doses")}
  patients: {plan.patients}  # ours: sized for your effect
decision:
  calibrate: {{scenario: inert, false_positive_rate: 0.05}}  # ours: the go rule's type I error

timeline:
  setup_months: {plan.setup_months}  # ours: a quarter of the phase
  patients_per_month: {_n(plan.patients_per_month)}  # benchmark: {lasts}
  follow_up_months: {FOLLOW_UP_MONTHS}  # ours

phase2_costs:  # benchmark: {_all_in(drug, "phase2")}
  fixed: {_n(plan.fixed)}  # ours: 15% of that. All money is in $M
  per_patient: {_n(plan.per_patient)}  # ours: 60%
  per_month: {_n(plan.per_month)}  # ours: 15%
  sites: {_sites(plan)}  # ours: 10%
"""


def _sites(plan: Plan) -> str:
    return f"{{patients_per_month: {_n(plan.site_rate)}, cost_to_open: {_n(plan.site_cost)}}}"


def _all_in(drug: Drug, phase: str) -> str:
    column = f"per_patient_{phase}"
    cost = published(drug.area, "patient_costs", column).value
    return f"${cost:,.0f} a patient in 2018 dollars ({_cited(drug, 'patient_costs', column)})"


def _phase3(drug: Drug) -> str:
    plan, (fewest, most), area = phase3_plan(drug), phase3_arm_limits(drug), drug.area
    months = benchmark(area, "months", "phase3")
    lasts = f"{months:.0f} months in all ({_cited(drug, 'durations', 'phase3')})"
    share, review = SAFETY_SHARE_OF_PHASE3_FAILURES, benchmark(area, "months", "review")
    unsafe = share * (1 - benchmark(area, "success_rate", "phase3"))
    by_rate = ", ".join(_list(rate, times * unsafe, digits=2) for rate, times in _SAFETY_RISK)
    approval = benchmark(area, "success_rate", "review")
    rates = _cited(drug, "success_rates", "filing_to_approval")
    return f"""\
phase3:  # benchmark: {_all_in(drug, "phase3")}
  fixed_cost: {_n(plan.fixed)}  # ours: split as in Phase 2
  cost_per_patient: {_n(plan.per_patient)}  # ours
  cost_per_month: {_n(plan.per_month)}  # ours
  sites: {_sites(plan)}  # ours
  min_per_arm: {fewest}  # ours: two trials, each with 90% power for your effect
  max_per_arm: {most}  # ours
  setup_months: {plan.setup_months}  # ours
  patients_per_month: {_n(plan.patients_per_month)}  # benchmark: {lasts}
  follow_up_months: {FOLLOW_UP_MONTHS}  # ours
  bridge: {{slope: 0.9, noise_sd: {_n(0.3 * drug.effect)}}}  # ours: its patients are broader
  futility: {{conditional_power_below: 0.05}}  # ours: one look, halfway
  safety_failure:  # benchmark: {share:.0%} of the area's failures (BMJ 2014)
    [{by_rate}]  # ours: [non-tolerability, chance]
  approval:  # benchmark: {approval:.1%} ({rates})
    [[0.25, {_n(approval)}], [0.5, {_n(approval / 2)}]]  # ours: less at less tolerable doses
  review_months: {_n(review)}  # benchmark: {_cited(drug, "durations", "review")}
"""


def _market(drug: Drug) -> str:
    peak, effect = drug.peak_sales, drug.effect
    rows = {drug.least_effect / 2: 0.0, drug.least_effect: 0.3, effect: 1.0}
    rows[min(2 * effect, (effect + drug.room) / 2 if drug.is_binary else math.inf)] = 1.5
    table = "\n".join(
        f"    - {_list(peak * share, 0.6 * peak * share, 0, digits=6)}  # "
        + (f"{_whose(drug, 'peak_sales')}: at your effect" if share == 1 else "ours")
        for share in rows.values()
    )
    uptake = ", ".join(f"[{year}, {share:g}]" for year, share in UPTAKE)
    phase1 = _cited(drug, "durations", "phase1")
    tested = benchmark(drug.area, "months", "phase1") / 12
    extension = f"    tested_years: {_n(tested)}  # benchmark: Phase 1 ({phase1}), for extension\n"
    return f"""\
market:
  effect: {_list(*rows, digits=12)}  # ours: the table's rows, by true benefit
  non_tolerability: [0.2, 0.35, 0.5]  # ours: its columns
  fifth_year_revenue:  # ours: with uptake, these are peak yearly sales
{table}
  uptake:  # benchmark: [year, share of peak] (Robey and David 2017)
    [{uptake}]
  patent_years: {_exact(drug.patent_years)}  # {_whose(drug, "patent_years")}: from today
  exclusivity:
    regulatory_years: 5  # ours: a new chemical entity in the US. A biologic has 12
{extension if drug.patent_years else ""}\
  erosion_per_year: {EROSION_IN_A_YEAR}  # benchmark: the first year of generics (Grabowski 2021)
  margin: 0.5  # ours: the share of sales left after all costs
  launch_cost: {_n(0.2 * peak)}  # ours: a fifth of peak sales
  launch_at_a_loss: false  # ours
  discount_rate: {REAL_COST_OF_CAPITAL}  # benchmark: a real cost of capital (Wouters 2020)

uncertain:  # ours: each is a factor on what is given above
  - path: market.fifth_year_revenue
    times: {_factor(0.6)}
  - path: phase3.cost_per_patient
    times: {_factor(0.4)}
  - path: phase3.patients_per_month
    times: {_factor(0.3)}
"""


def _factor(log_sd: float) -> str:
    return f"{{distribution: lognormal, median: 1, log_sd: {log_sd}}}"


def _search(drug: Drug) -> str:
    patients = phase2_plan(drug).patients
    step = 10 * math.ceil(patients / 80)
    doses = f"    design.doses: {{subset_of: {_list(*drug.doses, digits=12)}, at_least: 2}}\n"
    return f"""\
simulation: {{trials: 20000}}  # ours

search:  # ours: what `enpv optimize` may change
  designs: 30
  space:
    design.patients: {{from: {2 * step}, to: {14 * step}, step: {step}}}
{doses if len(drug.doses) > 2 else ""}"""
