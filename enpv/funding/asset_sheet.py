"""An asset list's sheet: its headers, and the units of its money and time."""

import math
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import Any

from enpv.data.body import mentions_a_total
from enpv.data.cells import Cells
from enpv.data.grid import Row, as_typed, at, normal, without_footnote_mark
from enpv.data.headers import Layout
from enpv.data.numbers import spelling
from enpv.data.quantities import BadUnitError, Count, Duration, Money, Share, is_percent
from enpv.data.units import YEAR, MoneyUnit, money_unit, months_in
from enpv.funding.asset_titles import stated_units
from enpv.funding.spec import Portfolio
from enpv.funding.stage_order import span_of
from reports.numbers import some_of

REQUIRED = ("stage", "cost", "duration_years", "success_probability", "payoff")
# Synonyms, then the names that are used if there is none of those.
_OTHER_HEADERS = {
    "asset": (
        "name|project|compound|drug",
        "asset name|program|programme|program name|programme name|project name",
        "product|molecule|candidate|asset id|project id",
    ),
    "stage": ("phase", "development stage|development phase|stage name|phase name|clinical phase"),
    "cost": (
        "",
        "costs|stage cost|phase cost|trial cost|development cost",
        "spend|investment",
        "r&d cost|r&d costs|r&d spend|study cost|stage costs|phase costs"
        "|cost per phase|cost per stage|est cost|estimated cost|total cost",
    ),
    "duration_years": (
        "duration|years",
        "months|weeks|length|stage duration|phase duration|duration of phase",
        "time",
        "yrs|quarters|cycle time|time in phase|est duration|estimated duration",
    ),
    "success_probability": (
        "probability of success|pos|success|probability",
        "success rate|chance of success|prob of success|prob|p success|transition probability",
        "ptrs|pts|probability of technical success",
        "phase pos|stage pos|phase success rate|phase transition probability|pr success"
        "|probability of technical and regulatory success",
    ),
    "patients": ("", "subjects|sample size|number of patients|enrolment|enrollment"),
    "payoff": (
        "value at launch",
        "npv at launch|pv at launch|launch value|launch npv|npv if launched|value if launched"
        "|value if successful|npv if successful|value at approval|npv at approval",
        "value if approved|npv if approved|commercial value|unrisked npv",
    ),
    "max_delay_years": ("", "max delay|maximum delay"),
}
_OF_THE_ASSET = ("asset", "payoff", "max_delay_years", "loss_per_year", "mechanism", "must_fund")
_USUAL_STAGE, _LONGEST_STAGE = 5, 15  # years, at most
_VAST = {"cost": 1_000, "payoff": 100_000}  # times the largest budget
_LEAST_IN_WHOLE_UNITS = 10_000  # of any currency, for the dearest stage or the largest payoff


class AssetSheet(Cells):
    def __init__(self, path: Path, portfolio: Portfolio) -> None:
        assert portfolio.asset_list is not None
        self._budget = max(portfolio.budgets)
        self._kept_apart: set[str] = set()  # keys that several assets' names share
        self._money, years = Money(portfolio.unit), Duration(YEAR)
        layout = Layout(
            key="asset",
            section="portfolio.asset_list",
            naming="portfolio.asset_list.columns.{role}",
            other_headers=_OTHER_HEADERS,
            quantities={
                **dict.fromkeys(("cost", "payoff"), self._money),
                **dict.fromkeys(("duration_years", "max_delay_years"), years),
                **dict.fromkeys(("success_probability", "loss_per_year"), Share()),
                "patients": Count(),
            },
            needs=[(role,) for role in REQUIRED],
            shared=(*_OF_THE_ASSET, "needs"),
        )
        super().__init__(path, portfolio.asset_list, layout)
        self.require("assets", *REQUIRED)
        self._take_units_from_the_titles()

    def _is_data_alone(self, place: int, cell: Any) -> bool:
        # An asset's name may head the rows of its stages.
        is_a_stage = place == self.columns.get("stage") and span_of(cell) is not None
        return place == self.columns["asset"] or is_a_stage

    def asset_of(self, row: Row) -> str:
        """The same for every way of typing one name."""
        name = self.label(row, "asset") or ""
        return normal(name) if self.is_kept_apart(name) else name_key(name)

    def is_kept_apart(self, name: str) -> bool:
        """Whether a mark at its end is a part of the name, and not a footnote's."""
        return name_key(name) in self._kept_apart

    def tell_names_apart(self, others: Collection[str]) -> None:
        """A¹ and A² are two assets if they cannot be one. `others` are not in the sheet."""
        spellings: dict[str, dict[str, list[Row]]] = {}
        for row in self.rows:
            name, stage = self.label(row, "asset"), self.word(row, "stage")
            if name and stage and not mentions_a_total(stage):
                spellings.setdefault(name_key(name), {}).setdefault(normal(name), []).append(row)
        self._kept_apart = set(map(name_key, others))
        for key, groups in spellings.items():
            payoffs = [
                {payoff for row in rows if abs(payoff := self.peek(row, "payoff")) > 0}
                for rows in groups.values()
            ]
            names = some_of([f"'{self.label(rows[0], 'asset')}'" for rows in groups.values()])
            if key in self._kept_apart:
                self.notes.append(
                    f"The rows of {names} were not taken to be of the asset in portfolio.assets "
                    "whose name differs only by a mark."
                )
                continue
            if len(groups) == 1 or not all(payoffs):
                continue
            stages = [self.word(row, "stage") for rows in groups.values() for row in rows]
            if len(set(stages)) < len(stages) or any(each != payoffs[0] for each in payoffs):
                self._kept_apart.add(key)
                self.notes.append(f"{names} were read as separate assets.")
            else:
                self.notes.append(
                    f"{names} were read as one asset, since they have the same payoff. If they "
                    "are not, give them names that differ by more than a mark."
                )

    def _take_units_from_the_titles(self) -> None:
        """Such as "All figures in $ thousands", for columns whose headers leave it open."""
        stated: dict[str, dict[str, Row]] = {}
        for row in (*self.sheet.titles, *self.remarks, *self._lone_rows()):
            # A text file's commas part a sentence into cells.
            for role, unit in stated_units(", ".join(filter(None, map(as_typed, row[1])))):
                stated.setdefault(role, {}).setdefault(unit, row)
        for role, units in stated.items():
            if role != "duration_years":
                self._take_a_unit_of_money(role, units)
            elif not self.unit_of(role):
                unit, row = next(iter(units.items()))
                self._units[self.columns[role]] = unit
                self.notes.append(f"Row {row[0]} gives durations in {unit}.")

    def _take_a_unit_of_money(self, role: str, stated: dict[str, Row]) -> None:
        own = money_unit(self.unit_of(role)) or MoneyUnit(None, None)
        if own.currency and own.scale:
            return
        scales = {
            unit: found.scale for unit in stated if (found := money_unit(unit)) and found.scale
        }
        if self._lacks_a_scale(role) and len(set(scales.values())) > 1:
            fix = f"Give each column's unit in its header, as in Cost ({self._money.unit})."
            self.refuse("the titles and notes give several units of money", fix)
        for unit, row in stated.items():
            gives_the_scale = unit in scales and self._lacks_a_scale(role)
            try:
                factor = self._money.factor(unit, "") if gives_the_scale or not own.currency else 1
            except BadUnitError as error:
                self.note(row, None, error.message, error.fix)
                self.finish()
            if gives_the_scale:
                self._units[self.columns[role]] = f"{self.unit_of(role)} {unit}".strip()
                if factor != 1:
                    self.notes.append(
                        f"Row {row[0]} gives the {role} in '{unit}', so it was converted."
                    )

    def _lacks_a_scale(self, role: str) -> bool:
        unit = money_unit(self.unit_of(role))
        return not self.unit_of(role) or (unit is not None and unit.scale is None)

    def _lone_rows(self) -> list[Row]:
        return [row for row in self.rows if sum(bool(as_typed(cell)) for cell in row[1]) == 1]

    def settle_the_units(self) -> None:
        """From the figures in the rows of stages, where the header leaves a doubt."""
        own = money_unit(self._money.unit)
        for role in ("cost", "payoff"):
            is_in_whole_units = self.unit_of(role) and self._lacks_a_scale(role)
            largest = self._largest(role) * own.scale if own and own.scale else 0
            if is_in_whole_units and 0 < largest < _LEAST_IN_WHOLE_UNITS:
                message = "the header gives a currency alone, and the figures are too small for it"
                self.note(self.header, role, message, f"Add their scale, as in {self._money.unit}.")
        self._settle_whole_currency()
        self._settle_the_durations()
        place = self.columns["success_probability"]
        chances = (self.peek(row, "success_probability") for row in self.rows)
        if not is_percent(self.unit_of(place)) and all(1 < each <= 100 for each in chances):
            self._units[place] = "%"
            self.notes.append("Every chance of success is above 1, so each was read as per cent.")

    def _settle_whole_currency(self) -> None:
        """$18,000,000 is not that many millions, although $18 may be 18 of them."""
        own = money_unit(self._money.unit)
        if not (own and own.currency and own.scale and self._budget):
            return
        for role in ("cost", "payoff"):
            figures = [(row, abs(self.peek(row, role))) for row in self.rows]
            given = [row for row, figure in figures if figure > 0]
            vast = [row for row, figure in figures if figure > _VAST[role] * self._budget]
            has_signs = all(_unit_in(at(row, self.columns[role])) for row in given)
            if vast and len(vast) == len(given) and has_signs and not self.unit_of(role):
                self._units[self.columns[role]] = own.currency.lower()
                self.notes.append(
                    f"The {role}s are so large that they were read as whole {own.currency}."
                )
            elif vast:
                message = (
                    f"as {self._money.unit}, this is over {_VAST[role]:,} times the largest budget"
                )
                fix = f"Give the unit in the header: ({own.currency}) means whole {own.currency}."
                self.note(vast[0], role, message, fix)

    def _settle_the_durations(self) -> None:
        role = "duration_years"
        if self.unit_of(role):
            return
        units = [
            (row, _unit_in(at(row, self.columns[role])) or self.unit_beside(row, role))
            for row in self.rows
            if self.peek(row, role) > 0
        ]
        bare = [row for row, unit in units if not unit]
        others = [unit for _, unit in units if unit and months_in(unit) != YEAR]
        bare.sort(key=lambda row: -self.peek(row, role))
        if bare and others and self.peek(bare[0], role) > _USUAL_STAGE:
            message = f"this has no unit, and other durations are in {others[0]}"
            self.note(
                bare[0], role, message, "Give every duration its unit, or put one in the header."
            )
        elif any(self.peek(row, role) > _LONGEST_STAGE for row in bare):
            message = "these are too long to be years, and the header gives no unit"
            self.note(self.header, role, message, "Add (months) or (years) to it.")

    @cached_property
    def cost_sign(self) -> int:
        """A cash flow model shows every cost as a negative number."""
        costs = [self.peek(row, "cost") for row in self.rows]
        if not any(cost < 0 for cost in costs) or any(cost > 0 for cost in costs):
            return 1
        self.notes.append("Every cost is negative, so each was read as an amount to be spent.")
        return -1

    def _largest(self, role: str) -> float:
        figures = (self.peek(row, role) for row in self.rows)
        return max((abs(each) for each in figures if not math.isnan(each)), default=0.0)


def name_key(name: str) -> str:
    return normal(without_footnote_mark(name)).rstrip(".")


def _unit_in(cell: Any) -> str:
    number = spelling(cell) if isinstance(cell, str) else None
    return number.unit if number else getattr(cell, "unit", "")
