"""A study's main assumptions as the fields of a form, edited in its text so that comments stay."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, get_args, get_origin

from enpv.errors import InputError, printable
from enpv.study.loading import widest_kind
from enpv.study.paths import dotted, fields_of, spec_at
from enpv.study.yaml_reader import Parsed, parse_yaml
from trialsim.spec import Location
from trialsim.truth.distributions import Distribution

# By group, then by path. A * is each item of a list, and {item} in a label is that item's name.
_FIELDS = {
    "Study": {"name": "Name", "simulation.trials": "Simulated trials", "simulation.seed": "Seed"},
    "What may be true": {
        "truth.placebo": "Placebo response",
        "truth.sd": "Standard deviation",
        "truth.efficacy.*.weight": "Efficacy, {item}: chance",
        "truth.efficacy.*.effect": "Efficacy, {item}: effect by dose",
        "truth.safety.*.weight": "Safety, {item}: chance",
        "truth.safety.*.non_tolerability": "Safety, {item}: not tolerated, by dose",
    },
    "Dose escalation": {
        "escalation.kind": "Design",
        "escalation.patients": "Patients",
        "escalation.cohort_size": "Cohort size",
        "escalation.target": "Target toxicity",
        "escalation.timeline.patients_per_month": "Patients a month",
        "escalation_costs.fixed": "Fixed cost ({unit})",
        "escalation_costs.per_patient": "Cost a patient ({unit})",
        "escalation_costs.per_month": "Cost a month ({unit})",
        "escalation_costs.sites.patients_per_month": "Patients a month at one site",
        "escalation_costs.sites.cost_to_open": "Cost to open a site ({unit})",
        "escalation_costs.sites.cost_per_month": "Cost a site-month ({unit})",
    },
    "Phase 2": {
        "design.patients": "Patients",
        "design.doses": "Doses",
        "design.allocation.kind": "Allocation",
        "design.looks.count": "Interim looks",
        "timeline.patients_per_month": "Patients a month",
        "phase2_costs.fixed": "Fixed cost ({unit})",
        "phase2_costs.per_patient": "Cost a patient ({unit})",
        "phase2_costs.per_look": "Cost an interim analysis ({unit})",
        "phase2_costs.per_month": "Cost a month ({unit})",
        "phase2_costs.sites.patients_per_month": "Patients a month at one site",
        "phase2_costs.sites.cost_to_open": "Cost to open a site ({unit})",
        "phase2_costs.sites.cost_per_month": "Cost a site-month ({unit})",
    },
    "Go/no-go": {
        "decision.go_probability": "Go threshold",
        "utility.csmu": "Minimum utility (CSMU)",
    },
    "Phase 3": {
        "phase3.trials": "Trials",
        "phase3.power": "Power",
        "phase3.fixed_cost": "Fixed cost ({unit})",
        "phase3.cost_per_patient": "Cost a patient ({unit})",
        "phase3.approval_probability": "Chance of approval",
    },
    "Market": {
        "market.price": "Price ({unit})",
        "market.patients": "Patients",
        "market.patent_years": "Years of patent",
        "market.exclusivity.regulatory_years": "Years of regulatory exclusivity",
        "market.exclusivity.tested_years": "Years of testing so far",
        "market.price_cut.after_years": "Years to the price cut",
        "market.price_cut.cut": "Price cut",
        "market.price_cut.share_of_revenue": "Share of revenue that is cut",
        "market.price_growth": "Price growth",
        "market.cost_inflation": "Cost inflation",
        "market.margin": "Margin",
        "market.launch_cost": "Launch cost ({unit})",
        "market.discount_rate": "Discount rate",
        "market.fifth_year_revenue.*": "Fifth-year revenue, row {item} ({unit})",
        "market.uptake.*": "Uptake, point {item}: year, share",
        "market.erosion.*": "Erosion, point {item}: year, share kept",
    },
    "Constraints": {
        "constraints.false_go": "False go",
        "constraints.unsafe_go": "Unsafe go",
        "constraints.phase2_budget": "Phase 2 budget ({unit})",
        "constraints.phase2_months": "Phase 2 months",
        "constraints.overdosed_patients": "Overdosed patients",
        "constraints.unsafe_selection": "Unsafe selection",
        "search.designs": "Designs to try",
    },
    "Stages": {
        "tree.stages.*.cost": "{item}: cost ({unit})",
        "tree.stages.*.duration_years": "{item}: years",
        "tree.stages.*.success_probability": "{item}: chance of success",
    },
    "Payoffs": {
        "tree.payoffs.*.probability": "Payoff {item}: chance",
        "tree.payoffs.*.value": "Payoff {item}: value ({unit})",
        "tree.discount_rate": "Discount rate",
    },
    "Uncertain inputs": {"uncertain.*.value": "{item}", "uncertain.*.times": "{item}, as a factor"},
    "Portfolio": {
        "portfolio.budgets": "Budgets by year ({unit})",
        "portfolio.discount_rate": "Discount rate",
        "portfolio.overrun_chance": "Chance of an overrun",
        "portfolio.cvar.at_least": "Floor on the worst outcomes ({unit})",
    },
}
# Where a key's own description is written for the file, and would puzzle in a form.
_HELP = {
    "weight": "How likely it is. These sum to 1.",
    "effect": "Benefit over placebo, at each of the study's doses.",
    "non_tolerability": "The share of patients, at each of the study's doses.",
    "go_probability": "How sure the trial must be of its dose, to go on.",
    "fifth_year_revenue": "Each row is for a greater effect, and each value for worse "
    "tolerability.",
}
_MONEY = ("market", "tree", "portfolio")
_BARE = re.compile(r"[-+]?[A-Za-z0-9.][A-Za-z0-9_.+-]*")


class FormField(NamedTuple):
    path: str
    group: str
    label: str
    value: str  # a list is written "6, 12, 18"
    is_list: bool
    help: str
    choices: list[str]


def form_of(text: str) -> list[FormField]:
    """Only what the text spells out. It need not be a valid study."""
    try:
        return [field for field, _ in _fields(text, parse_yaml(text, "study"))]
    except InputError:
        return []


def with_fields(text: str, values: Mapping[str, str]) -> str:
    found = {field.path: (field, span) for field, span in _fields(text, parse_yaml(text, "study"))}
    for path in values.keys() - found.keys():
        raise InputError.at("study", "the form has no such field", "Edit the text.", field=path)
    for path in sorted(values, key=lambda path: found[path][1], reverse=True):
        (field, (start, end)), typed = found[path], values[path].strip()
        written = '""' if path == "name" and not typed else _as_yaml(typed, field.is_list)
        text = text[:start] + written + text[end:]
    return text


def _as_yaml(value: str, is_list: bool) -> str:
    """What is not plainly a number is quoted, so 1,000 is refused and never read as two."""
    if is_list:
        items = re.split(r",\s+", value.strip("[], "))
        return f"[{', '.join(_as_yaml(item, False) for item in items if item)}]"
    return value if _BARE.fullmatch(value) else json.dumps(value or None, ensure_ascii=False)


def _fields(text: str, parsed: Parsed) -> Iterator[tuple[FormField, tuple[int, int]]]:
    if not isinstance(parsed.data, dict):
        return
    units = (each for key in _MONEY for each in _matches(parsed.data, [key, "unit"], (), ""))
    unit = str(next(units, ("$M",))[-1])[:20]
    for group, labels in _FIELDS.items():
        matches = [
            part
            for path, label in labels.items()
            for location, name, value in _matches(parsed.data, path.split("."), (), "")
            for part in _parts(location, label.format(item=name, unit=unit), value)
        ]
        if group not in ("Study", "Market"):  # an item's own fields stay together
            matches.sort(key=lambda match: parsed.lines.get(match[0], 0))
        for location, label, value in matches:
            start, end = parsed.spans.get(location, (0, 0))
            if (shown := _shown(value, text[start:end])) is not None:
                about = _about(parsed.data, location)
                is_list = isinstance(value, list)
                yield (
                    FormField(dotted(location), group, printable(label), shown, is_list, *about),
                    (start, end),
                )


def _parts(location: Location, label: str, value: Any) -> Iterator[tuple[Location, str, Any]]:
    """The value itself, or a field for each key of a distribution."""
    if isinstance(value, dict) and "distribution" in value:
        for key in (key for key in value if key in fields_of(Distribution)):
            yield (*location, key), f"{label}: {key.replace('_', ' ')}", value[key]
    else:
        yield location, label, value


def _matches(
    node: Any, parts: list[str], location: Location, name: str
) -> Iterator[tuple[Location, str, Any]]:
    if not parts:
        yield location, name, node
    elif parts[0] == "*" and isinstance(node, list):
        for index, item in enumerate(node):
            called = (isinstance(item, dict) and item.get("name")) or index + 1
            yield from _matches(item, parts[1:], (*location, index), str(called)[:60])
    elif isinstance(node, dict) and parts[0] in node:
        yield from _matches(node[parts[0]], parts[1:], (*location, parts[0]), name)


def _shown(value: Any, written: str) -> str | None:
    """None for what one line of a form cannot stand for."""
    if not written or isinstance(value, dict):
        return None
    if isinstance(value, list):
        is_flat = written.startswith("[") and not any(isinstance(n, dict | list) for n in value)
        return printable(", ".join(map(str, value))) if is_flat else None
    return None if "\n" in written else printable("" if value is None else str(value))


def _about(data: dict[str, Any], location: Location) -> tuple[str, list[str]]:
    location = location[:-1] if isinstance(location[-1], int) else location
    spec = spec_at(widest_kind(data), location[:-1])
    if spec is None and location[-1] in fields_of(Distribution):  # written in place of a number
        spec = Distribution
    if spec is None or (field := fields_of(spec).get(str(location[-1]))) is None:
        return "", []
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    said = _HELP.get(str(location[-1]), field.description or "")
    return said.replace("`", ""), [str(each) for each in choices]
