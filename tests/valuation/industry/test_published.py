import math

import pytest

import enpv
from tests.studies import EXAMPLE, FIXTURES, ROOT
from valuation.industry.areas import AREAS, area_named
from valuation.industry.published import SOURCES, published, table

STEPS = ("phase1_to_2", "phase2_to_3", "phase3_to_filing", "filing_to_approval")


def test_each_row_of_rates_multiplies_to_its_published_total():
    for row in table("success_rates").values():
        product = 100 * math.prod(row[step] / 100 for step in STEPS)
        assert product == pytest.approx(row["phase1_to_approval"], abs=0.1)


def test_the_areas_transitions_sum_to_the_published_count():
    counts = [row["transitions"] for row in table("success_rates").values()]
    assert sum(counts[1:-3]) == counts[0] == 12_728


def test_each_row_of_durations_sums_to_its_published_total():
    for row in table("durations").values():
        if "total" in row:
            phases = sum(row[key] for key in ("phase1", "phase2", "phase3", "review"))
            assert phases == pytest.approx(row["total"], abs=0.15)


@pytest.mark.parametrize("name", ["success_rates", "patient_costs", "trial_costs"])
def test_the_areas_name_every_row_and_no_other(name):
    named = {getattr(area, SOURCES[name].rows) for area in AREAS.values()} - {None}
    assert named == set(table(name))


def test_pain_takes_its_rates_from_neurology_and_its_costs_from_its_own_row():
    assert published("pain", "success_rates", "phase2_to_3") == (
        26.8,
        "success_rates",
        "Neurology",
        False,
    )
    assert published("pain", "patient_costs", "per_patient_phase2").value == 77_726


def test_a_missing_cell_falls_back_to_all_areas_and_says_so():
    assert published("cardiovascular", "durations", "phase3")[::3] == (4.2, False)
    assert published("cardiovascular", "durations", "phase2")[::3] == (3.6, True)
    assert published("allergy", "trial_costs", "phase2")[::3] == (13.9, True)


def test_no_alias_names_two_areas():
    names = [alias for name, area in AREAS.items() for alias in (name, *area.aliases)]
    assert len(names) == len(set(names))
    assert area_named(" Central nervous system") == "neurology"


@pytest.mark.parametrize("file", [EXAMPLE, FIXTURES / "decision-tree.yaml"])
def test_a_study_may_name_its_area_by_an_alias(file):
    assert enpv.load_study(file).area is None
    assert enpv.load_study(file, {"area": "CNS"}).area == "neurology"
    assert "benchmarks for neurology" in repr(enpv.check(file, overrides={"area": "CNS"}))
    with pytest.raises(enpv.InputError, match="'respiratory'"):
        enpv.load_study(file, {"area": "lungs"})


def test_the_manual_lists_each_area_with_its_rows_and_rates():
    page = (ROOT / "docs" / "benchmarks.md").read_text(encoding="utf-8")
    for name, area in AREAS.items():
        rates = [f"{published(name, 'success_rates', step).value:.1f}" for step in STEPS]
        rows = [area.bio or "(all)", area.sertkaya or "(all)"]
        assert " | ".join([f"`{name}`", ", ".join(area.aliases), *rows, *rates]) in page
