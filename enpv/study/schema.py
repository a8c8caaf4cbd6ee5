"""The JSON Schema of study and portfolio files, for editors. It has no rules across fields."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic.json_schema import models_json_schema

from enpv.funding.spec import PortfolioFile
from enpv.study.file import TreeStudy
from enpv.study.paths import fields_of, spec_in
from enpv.study.spec import PHASE2_SECTIONS, DirectStudy, Study
from enpv.study.uncertain_checks import can_be_uncertain
from trialsim.spec import Location, Spec
from trialsim.truth.distributions import Distribution

DIALECT = "https://json-schema.org/draft/2020-12/schema"
# Pydantic leaves its own names on a bound that follows a validator.
_STANDARD = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_DISTRIBUTION = {"$ref": "#/$defs/Distribution"}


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


def _with_distributions(node: Any) -> Any:
    """A field's schema, with a distribution allowed wherever it has a number."""
    if isinstance(node, list):
        return list(map(_with_distributions, node))
    if not isinstance(node, dict) or _DISTRIBUTION in node.get("oneOf", ()):
        return node
    if node.get("type") in ("number", "integer"):
        notes = {key: node.pop(key) for key in ("description", "default") if key in node}
        return {"if": {"type": "object"}, "then": _DISTRIBUTION, "else": node, **notes}
    parts = {key: node[key] for key in ("anyOf", "items", "prefixItems") if key in node}
    return node | {key: _with_distributions(part) for key, part in parts.items()}


def _uncertain_specs(spec: type[Spec], location: Location) -> Iterator[type[Spec]]:
    """Those whose numbers the loader lets a distribution stand in for."""
    if can_be_uncertain(location):
        yield spec
    for key, field in fields_of(spec).items():
        if (inner := spec_in(field.annotation)) and inner is not Distribution:
            yield from _uncertain_specs(inner, (*location, key))


def schema_text() -> str:
    kinds = (PortfolioFile, TreeStudy, DirectStudy, Study)
    uncertain = dict.fromkeys([*_uncertain_specs(Study, ()), *_uncertain_specs(TreeStudy, ())])
    models: list[type[Spec]] = [*kinds, *uncertain]
    references, definitions = models_json_schema([(model, "validation") for model in models])
    portfolio, tree, direct, usual = (references[kind, "validation"] for kind in kinds)
    for spec in uncertain:
        name = references[spec, "validation"]["$ref"].rpartition("/")[2]
        fields = definitions["$defs"][name]["properties"]
        fields.update({key: _with_distributions(field) for key, field in fields.items()})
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
