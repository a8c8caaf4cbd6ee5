"""A trial's sheet: its doses, visits and counts."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial
from statistics import median
from typing import Any, NamedTuple

from enpv.data.arm_names import COMPARATOR, PLACEBO, arm_called, doses_within
from enpv.data.cells import Cells, is_an_answer, meaning_of
from enpv.data.formats import DataSource
from enpv.data.grid import Row, as_typed, at, normal, rows_named
from enpv.data.headers import SYNONYM, Heading, Layout, Match
from enpv.data.numbers import spelling
from enpv.data.quantities import Count, Dose, Duration, Measurement, Quantity
from enpv.data.spec import DataFile
from enpv.data.title_units import StatedUnit, stated_units
from enpv.data.units import MONTH, measure
from enpv.data.visits import When, when_in_header
from enpv.errors import printable
from trialsim.setting import Setting
from trialsim.truth.distributions import typical

# Synonyms, then the names that are used if there is none of those. Capitals are CDISC's.
_OTHER_HEADERS: dict[str, tuple[str, ...]] = {
    "patient": (
        "patient id|subject|subject id|id|usubjid",
        "subjid|participant|participant id|patient number|patient no|subject number|subject no",
        "pt id|pt no|patid|subj",
    ),
    "dose": (
        "arm|treatment",
        "treatment arm|treatment group|dose group|trt",
        *("trtp", "trt01p", "trta", "trt01a"),
        "daily dose|assigned dose|randomised dose|randomized dose|planned dose",
        "dose level",
    ),
    "response": ("outcome|efficacy", "resp|change|change from baseline|chg|aval", "cfb"),
    "month": (
        "visit month",
        "months|week|weeks|visit week",
        "avisit",
        "visit",
        "day|time",
        "timepoint|study week|study day",
    ),
    "baseline": ("", "base", "bl|baseline value|baseline score"),
    "toxicity": (
        "not tolerated|non tolerability|dlt",
        "tox|dlts|dose limiting toxicity|number of dlts|n dlt",
        "no of dlts|ntox|patients with dlt|dlt flag|dltfl",
    ),
    "patients": (
        "n",
        "subjects|number of patients|number of subjects|n patients|sample size",
        "no of patients|no patients|no of subjects",
    ),
    "mean": ("", "mean change|mean change from baseline|mean response|mean chg|average"),
    "sd": ("", "standard deviation|std|std dev|stdev|sdev", "sd change|sd chg"),
    "se": ("", "standard error|sem|std err|std error"),
    "responders": (
        "",
        "responses|number of responders|n responders",
        "response rate|responder rate",
    ),
    "cohort": ("", "cohort number|cohort no"),
    "months_watched": (
        "",
        "watched|time watched|follow up|follow up time|time followed|followed|fu",
        "time on study|days on study|weeks on study|months on study|observation time"
        "|days of follow up|weeks of follow up|months of follow up",
    ),
    "body_surface": ("", "body surface area|bsa"),
}
_OF_ANSWERS: dict[str, tuple[str, ...]] = {
    "response": (*_OTHER_HEADERS["response"][:2], "responder|avalc")
}
_ROOT_OF_AN_ARM = 6  # about the square root of an arm's patients
_OUTCOMES = ("response", "visits", "mean", "responders", "toxicity", "toxicities", "exposure")


class VisitColumn(NamedTuple):
    place: int
    time: When | None  # None if the study lists its header


def _quantities(study: Setting) -> dict[str, Quantity]:
    dosing = study.acting_escalation().dosing if study.escalation else None
    quantities: dict[str, Quantity] = {
        "dose": Dose(dosing.unit, "escalation.dosing.unit", dosing.highest)
        if dosing
        else Dose(study.dose_unit, "dose_unit", median(study.doses)),
        "cohort": Quantity(),
        **{role: Duration() for role in ("month", "months_watched")},
        **{role: Count() for role in ("patients", "responders", "toxicities", "toxicity")},
        **{role: Measurement(None, None) for role in ("clearance", "exposure", "body_surface")},
    }
    endpoint, truth = study.endpoint, study.truth
    size = abs(typical(truth.placebo)) + typical(truth.sd or 0.0)
    by_record = {"number": Measurement(endpoint.unit, "endpoint.unit", size), "yes or no": Count()}
    response = by_record[endpoint.family.recorded_as]
    return quantities | dict.fromkeys(("response", "baseline", "mean", "sd", "se"), response)


def _visit_in(heading: Heading, settings: DataFile) -> tuple[When, str] | None:
    named = {normal(name): month for name, month in (settings.visits or {}).items()}
    for name in heading.names:
        if name in named:
            return When(named[name], MONTH), ""
        if found := when_in_header(name):
            return found
    return None


def _role_of_other(settings: DataFile, heading: Heading) -> str | None:
    return "visits" if not settings.columns.visits and _visit_in(heading, settings) else None


class Table(Cells):
    def __init__(self, data: DataSource, settings: DataFile, study: Setting) -> None:
        self.settings, self._endpoint = settings, study.endpoint
        self.holds_numbers = study.endpoint.family.recorded_as == "number"  # or a yes or a no
        self._planned_sd = typical(study.truth.sd or 0.0)
        self.cautions: list[str] = []  # on what the data mean, to stand beside the advice
        self._labels = {normal(label): arm for label, arm in (settings.labels or {}).items()}
        layout = Layout(
            key="dose",
            section="data",
            naming="--column {role}=HEADER",
            other_headers=_OTHER_HEADERS if self.holds_numbers else _OTHER_HEADERS | _OF_ANSWERS,
            quantities=_quantities(study),
            needs=[_OUTCOMES],
            shared=("patient", "dose", "cohort", "month", "months_watched", "baseline"),
            role_of_other=partial(_role_of_other, settings),
        )
        super().__init__(data, settings, layout)
        self._keep_a_title_s_unit_off_the_doses(study.dose_unit)
        self._check_that_doses_are_amounts()

    def _check_the_rival(self, role: str, chosen: Match, rival: Match) -> None:
        """`Toxicity` beside `DLT` may be of any grade, and `patients` beside `n` all enrolled."""
        if role == "month" and self.is_a_fallback(role) and not self.repeats_a_patient_or_an_arm():
            return  # such as the day and the time of enrolment
        if role not in ("toxicity", "patients") or rival.rank != SYNONYM:
            return super()._check_the_rival(role, chosen, rival)
        first, second = (
            [normal(as_typed(at(row, each.place))) for row in self.rows] for each in (chosen, rival)
        )
        if not any(map(is_an_answer, second)):
            return
        if not all(map(is_an_answer, filter(None, first))) and role not in self._roles.named:
            self.columns[role], self._units[rival.place] = rival.place, rival.unit
        elif any(
            a and b and meaning_of(a) != meaning_of(b) for a, b in zip(first, second, strict=True)
        ):
            self.note_rivals(role, chosen.place, rival.place)

    def repeats_a_patient_or_an_arm(self) -> bool:
        """As rows of visits do. An arm counts only where each row stands for several patients."""
        if not self.columns.keys() & {"patient", "patients"}:
            return False
        key = "dose" if "patients" in self.columns else "patient"
        return len({self.written(row, key) for row in self.rows}) < len(self.rows)

    def tell_of_a_guess(self, role: str, meaning: str) -> None:
        """Of a column that changes the answer, although its header could mean something else."""
        self.cautions.append(
            f"The data in {self.name(self.columns[role])} were taken as {meaning}. If they are "
            "something else, rename or remove that column."
        )

    def _keep_a_title_s_unit_off_the_doses(self, dose_unit: str | None) -> None:
        """A title such as "Change in FEV1 (L)" stands over the first column, whatever that is."""
        heading, unit = self.headings[0], self.unit_of("dose")
        if self.columns["dose"] or not unit or "dos" in heading.group:
            return
        if self._roles.unit_of(heading._replace(group=""), "dose") or heading.group == unit:
            return
        kind = measure(unit).kind
        is_of_the_response = kind == measure(self._endpoint.unit or "").kind
        if is_of_the_response or kind[:1] != measure(dose_unit or "mg").kind[:1]:
            self._units[0] = ""

    def _check_that_doses_are_amounts(self) -> None:
        """Levels 1, 2 and 3 could pass for doses of 1, 2 and 3 mg."""
        header = self.headings[self.columns["dose"]].names[0]
        if "level" not in header or not self.is_a_fallback("dose") or self.unit_of("dose"):
            return
        numbers = (spelling(self.written(row, "dose")) for row in self.rows)
        if not self._labels and any(each and each.value and not each.unit for each in numbers):
            fix = "If they are amounts, add their unit to the header. If not, give data.labels."
            self.refuse("the dose levels could be amounts or the levels' numbers", fix)

    def _is_data_alone(self, place: int, cell: Any) -> bool:
        text = normal(cell)
        if place == self.columns["dose"]:
            return text in self._labels or len(text.split()) < 3
        return " " not in text

    def keep_only(self, roles: Collection[str]) -> None:
        """Other columns are not read, and so cannot bear on how these are."""
        self.columns = {role: place for role, place in self.columns.items() if role in roles}

    def split(self, place: int, role: str, parts: Callable[[str], tuple[str, str]]) -> None:
        """Move the second part of each cell in a column to a new column, which has that role."""
        width = len(self.headings)
        self.headings = [*self.headings, self.headings[place]]
        self.columns[role] = width
        if role == "patients":  # a count, whatever the first part is in
            self.headings[width] = self.headings[width]._replace(unit="")
        else:
            self._units[place] = self._units[width] = self._unit_before_the_spread(place)
        for index, row in enumerate(self.rows):
            cells = [at(row, n) for n in range(width + 1)]
            cells[place], cells[width] = parts(as_typed(cells[place]))
            self.rows[index] = row[0], cells

    def _unit_before_the_spread(self, place: int) -> str:
        """Of a header such as `Mean (SD)` or `Change, mL (SE)`."""
        heading = self.headings[place]
        name = re.sub(r" ?(\(|±|\+/-) ?(sd|sem?)\)?", "", heading.names[0])
        return self._roles.unit_of(heading._replace(names=(name,)), "mean")

    def share_a_unit(self, places: Collection[int]) -> None:
        """Among columns of one thing, where only some give its unit, as `mean (L), sd` do.

        A column stays in the study's unit if that leaves its figures nearer to the others', or,
        for a mean or its spread, nearer to what the study expects.
        """
        self._take_a_unit_from_the_titles(places)
        units = {self.unit_of(place): place for place in places if self.unit_of(place)}
        if len(units) != 1:
            return
        [(unit, source)], quantity = units.items(), self._layout.quantities["response"]
        if not quantity.takes(unit):
            return
        others = [self.columns["baseline"]] if "baseline" in self.columns else []
        bare = [place for place in (*places, *others) if not self.unit_of(place)]
        self._units |= dict.fromkeys(bare, unit)
        if bare and (reference := self._typical_size(source)):
            factor = quantity.factor(unit, "")
            size = quantity.expected("") or reference
            planned = {
                "mean": size,
                "sd": self._planned_sd,
                "se": self._planned_sd / _ROOT_OF_AN_ARM,
            }
            expected = {self.columns.get(role): each for role, each in planned.items()}
            for place in bare:
                own = self._typical_size(place)
                ratio = own / (expected.get(place) or reference) if own else 1.0
                if abs(math.log(ratio / factor)) < abs(math.log(ratio)) - 1:
                    self._units[place] = ""

    @cached_property
    def _stated_units(self) -> list[StatedUnit]:
        rows = [*self.sheet.titles, *self.remarks]
        return list(stated_units(rows, self._endpoint.name, self._endpoint.unit))

    def _has_a_unit(self, place: int) -> bool:
        if self._layout.quantities["response"].takes(self.unit_of(place)):
            return True
        numbers = filter(None, (spelling(as_typed(at(row, place))) for row in self.rows))
        return place in self._unit_columns or {bool(each.unit) for each in numbers} == {True}

    def _take_a_unit_from_the_titles(self, places: Collection[int]) -> None:
        """Only from one that can mean nothing else, such as "Responses in L"."""
        stated = [each for each in self._stated_units if each.role == "response"]
        if not (self.holds_numbers and len(stated) == 1 and stated[0].is_plain):
            return
        [title], own = stated, measure(self._endpoint.unit or "")
        given = measure(title.unit)
        if given.kind != own.kind or given == own or any(map(self.unit_of, places)):
            return
        if not any(map(self._has_a_unit, places)):
            baseline = [self.columns["baseline"]] if "baseline" in self.columns else []
            self._units |= {n: self.unit_of(n) or title.unit for n in (*places, *baseline)}
            self.cautions.append(
                f"Row {title.row} gives the response in '{self._as_written(title.unit)}', so it "
                f"was converted to {self._endpoint.unit}."
            )

    def _doubt_the_units_in_titles(self) -> None:
        read = {n: each for n, each in self.quantities().items() if n in self._read}
        for role in ("dose", "response"):
            quantity = self._layout.quantities[role]
            stated = [each for each in self._stated_units if each.role == role]
            places = [place for place, each in read.items() if each is quantity]
            if not (stated and places and isinstance(quantity, Measurement)):
                continue
            if any(map(self._has_a_unit, places)):
                continue
            if quantity.unit is None:
                quantity.assumed = quantity.assumed or stated[0].unit
            elif others := [
                each for each in stated if measure(each.unit) != measure(quantity.unit)
            ]:
                self.cautions.append(
                    f"Row {others[0].row} mentions '{self._as_written(others[0].unit)}', but the "
                    f"{role} was taken to be in {quantity.unit}. To settle it, add the unit to the "
                    f"header of {self.name(places[0])}."
                )

    def _typical_size(self, place: int) -> float | None:
        sizes = [size for row in self.rows if (size := abs(self.peek(row, place))) > 0]
        return median(sizes) if sizes else None

    @cached_property
    def visit_columns(self) -> list[VisitColumn]:
        found = []
        for name in self.settings.columns.visits or ():
            if (place := self.place_of(name)) is None:
                self.note_absent(name)
            else:
                found.append(VisitColumn(place, None))
                self._units[place] = self._roles.unit_of(self.headings[place], "response")
        for place, heading in enumerate(() if self.settings.columns.visits else self.headings):
            if place not in self.columns.values() and (visit := _visit_in(heading, self.settings)):
                found.append(VisitColumn(place, visit[0]))
                self._units[place] = visit[1] or heading.unit or self._group_unit(heading)
        self.finish()
        return found

    def _group_unit(self, heading: Heading) -> str:
        return self._roles.unit_of(heading._replace(names=("",)), "response")

    def quantities(self) -> dict[int, Quantity]:
        response = self._layout.quantities["response"]
        return super().quantities() | {each.place: response for each in self.visit_columns}

    @cached_property
    def _doses_within(self) -> dict[str, str]:
        return doses_within({self.word(row, "dose") for row in self.rows} - self._labels.keys())

    def _amount_or_arm(self, row: Row) -> float | str | None:
        cell, text = self.cell(row, "dose"), self.word(row, "dose")
        known = self._labels.get(self.text(row, "dose"), self._labels.get(text, arm_called(text)))
        if known is not None:
            return known
        if isinstance(cell, str):
            cell = re.sub(r"(?i)^\s*dose\s*", "", self._doses_within.get(text, cell))
        if isinstance(cell, int | float) or (isinstance(cell, str) and spelling(cell)):
            amount = self.parsed(row, "dose", cell)
            return None if math.isnan(amount) else amount
        fix = "Write an amount, placebo or comparator. data.labels can translate names and codes."
        self.note(row, "dose", f"'{text[:40]}' is not a dose" if text else "there is no dose", fix)
        return None

    def dose(self, row: Row) -> float | str | None:
        """An amount, PLACEBO or COMPARATOR. None, and noted, if it is none of them."""
        given = self._amount_or_arm(row)
        return PLACEBO if given == 0 else given

    def arm(self, row: Row, doses: Sequence[float], comparator: bool = False) -> int:
        """0 for placebo, then each dose, then the comparator. Also 0, and noted, for any other."""
        arms: list[float | str] = [PLACEBO, *doses, *[COMPARATOR] * comparator]
        given = self._amount_or_arm(row) if 0 in doses else self.dose(row)
        if given is None:
            return 0
        for index, arm in enumerate(arms):
            if arm == given or (
                isinstance(arm, float) and isinstance(given, float) and math.isclose(arm, given)
            ):
                return index
        known = ", ".join(arm if isinstance(arm, str) else f"{arm:g}" for arm in arms)
        text = self.text(row, "dose")
        typed, message = spelling(text), f"'{text[:40]}' is not an arm of the study's design"
        if typed and isinstance(given, float) and not math.isclose(typed.value, given):
            message = f"'{text[:40]}' is {given:g} in the study's unit, which is not a dose of it"
        self.note(row, "dose", message, f"Use one of {known}, or add it to the study.")
        return 0

    def response(self, row: Row, column: int | str = "response") -> float:
        """One patient's, on the endpoint's own scale. NaN if it is missing."""
        return self.number(row, column) if self.holds_numbers else self.answer(row, column)

    def check_once_each(self, role: str) -> None:
        """That no two rows agree in this column."""
        first: dict[str, int] = {}
        for row in self.rows if role in self.columns else ():
            if not (key := self.text(row, role)):
                self.note(row, role, "this is blank", "Give every row its identifier.")
            elif first.setdefault(key, row[0]) != row[0]:
                message = f"'{self.label(row, role)}' is also in row {first[key]}"
                fix = f"Keep one row for each {role}, or choose rows with --where COLUMN=VALUE."
                self.note(row, role, message, fix)

    def close(self) -> None:
        """After the reading: say what the header or the other columns leave in doubt."""
        self._check_for_arms_elsewhere()
        self._doubt_the_units_in_titles()
        quantities = {id(each): (role, each) for role, each in self._layout.quantities.items()}
        for role, quantity in quantities.values():
            if isinstance(quantity, Measurement) and (unit := quantity.assumed):
                is_response = quantity.setting == "endpoint.unit"
                words = re.split(r"[ ,()\[\]]+", normal(self._endpoint.name))
                if is_response and any(measure(word) == measure(unit) for word in words):
                    continue
                what = "response" if is_response else role.replace("_", " ")
                note = (
                    f"The data give the {what} in '{self._as_written(unit)}'. The study names no "
                    "unit for it, so the figures were taken as they are."
                )
                if quantity.setting:
                    note += f" Set {quantity.setting} to have it checked and converted."
                self.notes.append(note)

    def _as_written(self, unit: str) -> str:
        pattern = re.compile(rf"(?<![a-z]){re.escape(unit)}(?![a-z])", re.IGNORECASE)
        titles = [as_typed(cell) for row in (*self.sheet.titles, *self.remarks) for cell in row[1]]
        found = map(pattern.search, [*(heading.written for heading in self.headings), *titles])
        return printable(next((match[0] for match in found if match), unit))

    def _check_for_arms_elsewhere(self) -> None:
        """A patient on a matching placebo is often listed under the dose of their cohort."""
        for place in (n for n in range(len(self.headings)) if n not in self._read):
            for arm in (PLACEBO, COMPARATOR):
                names = (arm, f"matching {arm}", f"active {arm}")
                named = [row for row in self.rows if normal(at(row, place)) in names]
                if rows := [row for row in named if self.peek(row, "dose") > 0]:
                    self.cautions.append(
                        f"In {rows_named(rows)}, {self.name(place)} says {arm} and the dose "
                        f"column gives a dose. The dose was used. If they had {arm}, write that "
                        "in the dose column."
                    )
