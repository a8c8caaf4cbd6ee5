"""An asset list's sheet: its headers, and the units of its money and time."""

import math
import re
from pathlib import Path
from typing import Any

from enpv.data.cells import Cells
from enpv.data.grid import Row, as_typed, at, normal, without_footnote_mark
from enpv.data.headers import Layout
from enpv.data.numbers import spelling
from enpv.data.quantities import BadUnitError, Count, Duration, Money, Share, is_percent
from enpv.data.units import YEAR, money_unit
from enpv.funding.spec import Portfolio
from enpv.funding.stage_order import span_of

REQUIRED = ("stage", "cost", "duration_years", "success_probability", "payoff")
# Synonyms, then the names that are used if there is none of those.
_OTHER_HEADERS = {
    "asset": (
        "name|project|compound|drug",
        "asset name|program|programme|program name|programme name|project name",
        "product|molecule|candidate|asset id|project id",
    ),
    "stage": ("phase", "development stage|development phase|stage name|phase name|clinical phase"),
    "cost": ("", "costs|stage cost|phase cost|trial cost|development cost", "spend|investment"),
    "duration_years": (
        "duration|years",
        "months|weeks|length|stage duration|phase duration|duration of phase",
        "time",
    ),
    "success_probability": (
        "probability of success|pos|success|probability",
        "success rate|chance of success|prob of success|prob|p success|transition probability",
        "ptrs|pts|probability of technical success",
    ),
    "patients": ("", "subjects|sample size|number of patients|enrolment|enrollment"),
    "payoff": (
        "value at launch",
        "npv at launch|pv at launch|launch value|launch npv|npv if launched|value if launched"
        "|value if successful|npv if successful|value at approval|npv at approval",
    ),
    "max_delay_years": ("", "max delay|maximum delay"),
}
_OF_THE_ASSET = ("asset", "payoff", "max_delay_years", "loss_per_year", "mechanism", "must_fund")
_YEAR = re.compile(r"(?<![$€£¥])\b(fy ?[0-9]{2,4}|(19|20)[0-9]{2})\b")
_AMOUNT = re.compile(r"[1-9][0-9.,]* ?[a-z]*")  # such as the 200M of a budget
_SPELT_OUT = re.compile(r"(in )?(thousands|millions|billions|'?000s)")
_LONGEST_STAGE = 15  # years
_LEAST_IN_WHOLE_UNITS = 10_000  # of any currency, for the dearest stage or the largest payoff


class AssetSheet(Cells):
    def __init__(self, path: Path, portfolio: Portfolio) -> None:
        assert portfolio.asset_list is not None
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
        self._take_a_unit_from_the_titles()

    def _is_data_alone(self, place: int, cell: Any) -> bool:
        # An asset's name may head the rows of its stages.
        is_a_stage = place == self.columns.get("stage") and span_of(cell) is not None
        return place == self.columns["asset"] or is_a_stage

    def asset_of(self, row: Row) -> str:
        """The same for every way of typing one name."""
        return name_key(self.label(row, "asset") or "")

    def _take_a_unit_from_the_titles(self) -> None:
        """Such as "All figures in $ thousands", for columns whose headers have no scale."""
        roles = [role for role in ("cost", "payoff") if self._lacks_a_scale(role)]
        stated = {
            found: (row, unit)
            for row in (*self.sheet.titles, *self.remarks, *self._lone_rows())
            for cell in row[1]
            if (unit := _money_unit_in(as_typed(cell))) and (found := money_unit(unit))
        }
        if not (roles and stated):
            return
        (found, (row, unit)), *others = stated.items()
        if any(other.scale != found.scale for other, _ in others):
            fix = f"Give each column's unit in its header, as in Cost ({self._money.unit})."
            self.refuse("the titles and notes give several units of money", fix)
        try:
            is_converted = self._money.factor(unit, "") != 1
        except BadUnitError as error:
            self.note(row, None, error.message, error.fix)
            self.finish()
        for role in roles:
            own = self.unit_of(role)
            self._units[self.columns[role]] = f"{own} {unit}".strip()
        if is_converted:
            self.notes.append(f"Row {row[0]} gives money in '{unit}', so it was converted.")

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
        durations = (at(row, self.columns["duration_years"]) for row in self.rows)
        has_a_unit = self.unit_of("duration_years") or any(map(_has_a_unit, durations))
        if not has_a_unit and self._largest("duration_years") > _LONGEST_STAGE:
            message = "these are too long to be years, and the header gives no unit"
            self.note(self.header, "duration_years", message, "Add (months) or (years) to it.")
        place = self.columns["success_probability"]
        chances = (self.peek(row, "success_probability") for row in self.rows)
        if not is_percent(self.unit_of(place)) and all(1 < each <= 100 for each in chances):
            self._units[place] = "%"
            self.notes.append("Every chance of success is above 1, so each was read as per cent.")

    def _largest(self, role: str) -> float:
        figures = (self.peek(row, role) for row in self.rows)
        return max((abs(each) for each in figures if not math.isnan(each)), default=0.0)


def name_key(name: str) -> str:
    return normal(without_footnote_mark(name)).rstrip(".")


def _has_a_unit(cell: Any) -> bool:
    number = spelling(cell) if isinstance(cell, str) else None
    return bool(number.unit if number else getattr(cell, "unit", ""))


def _money_unit_in(text: str) -> str | None:
    """A unit with a scale that a title states, as in "Costs in $ thousands" or "FY27 (€m)"."""
    without_amounts = _AMOUNT.sub(" ; ", _YEAR.sub(" ", normal(text[:300])))
    for clause in re.split(r"[()\[\]:;]|,(?!000)", without_amounts):
        words = clause.split()
        for length in (4, 3, 2, 1):
            for start in range(len(words) - length + 1):
                phrase = " ".join(words[start : start + length]).rstrip(".")
                unit = money_unit(phrase)
                if unit and unit.scale and (unit.currency or _SPELT_OUT.fullmatch(phrase)):
                    return phrase.removeprefix("in ")
    return None
