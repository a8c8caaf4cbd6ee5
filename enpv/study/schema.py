"""The JSON Schema of study and portfolio files, for editors. It has no rules across fields."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from enpv.funding.spec import PortfolioFile
from enpv.study.file import TreeStudy
from enpv.study.spec import PHASE2_SECTIONS, DirectStudy, Study

DIALECT = "https://json-schema.org/draft/2020-12/schema"
# Pydantic leaves its own names on a bound that follows a validator.
_STANDARD = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def _standard(node: Any) -> Any:
    if isinstance(node, list):
        return list(map(_standard, node))
    if not isinstance(node, dict):
        return node
    return {
        _STANDARD.get(key, key): _standard(each) for key, each in node.items() if key != "title"
    }


def as_text(schema: dict[str, Any], definitions: dict[str, Any]) -> str:
    """Compact, but with enough line breaks for a useful diff. `definitions` are pydantic's."""
    whole = schema | _standard(definitions)
    return json.dumps(whole, separators=(",", ":")).replace('},"', '},\n"') + "\n"


def schema_text() -> str:
    kinds = (PortfolioFile, TreeStudy, DirectStudy, Study)
    references, definitions = models_json_schema([(kind, "validation") for kind in kinds])
    portfolio, tree, direct, usual = (references[kind, "validation"] for kind in kinds)
    has_phase2 = {"anyOf": [{"required": [key]} for key in PHASE2_SECTIONS]}
    programme = {
        "if": {"required": ["escalation"], "not": has_phase2},
        "then": direct,
        "else": usual,
    }
    schema = {
        "$schema": DIALECT,
        "title": "An enpv study or portfolio",
        "if": {"required": ["portfolio"]},
        "then": portfolio,
        "else": {"if": {"required": ["tree"]}, "then": tree, "else": programme},
    }
    return as_text(schema, definitions)
