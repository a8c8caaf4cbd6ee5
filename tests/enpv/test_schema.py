import json

import pytest
from jsonschema import Draft202012Validator

from enpv.study.schema import schema_text
from enpv.study.yaml_reader import parse_yaml
from tests.studies import EXAMPLE, ROOT

FILES = [*(ROOT / "examples").rglob("*.yaml"), *(ROOT / "tests" / "enpv" / "stored").glob("*.yaml")]


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(schema_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def errors_in(validator, text):
    return [error.json_path for error in validator.iter_errors(parse_yaml(text, "study").data)]


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_every_example_fits(validator, file):
    assert errors_in(validator, file.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("margin: 0.6", "margin: 60", "$.market.margin"),
        ("patients: 420", "patients: 1", "$.design.patients"),
        ("model: ndlm", "model: spline", "$.analysis.model"),
        ("  setup_months: 6\n  patients_per_month: 20", "  patients_per_month: 20", "$.timeline"),
    ],
)
def test_a_mistake_is_placed(validator, old, new, place):
    (found,) = errors_in(validator, EXAMPLE.read_text(encoding="utf-8").replace(old, new))
    assert place.startswith(found) and found != "$"


def test_the_shipped_copy_is_up_to_date():
    assert (ROOT / "docs" / "enpv.schema.json").read_text(encoding="utf-8") == schema_text()
