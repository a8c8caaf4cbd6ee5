"""The JSON Schema of what a command prints with --json, built from the types of its results."""

import ast
import inspect
from functools import cache
from itertools import pairwise
from types import new_class
from typing import Any, get_args

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode, JsonSchemaValue
from pydantic_core import core_schema
from typing_extensions import is_typeddict

from enpv.study.schema import DIALECT, as_text
from reports.results.commands import CommandResult
from reports.results.design import EscalationSettings, Phase2Settings
from reports.results.run import About, RunRecord
from trialsim.escalation.spec import Escalation
from trialsim.estimates import Estimate
from trialsim.parallel.design import Design
from valuation.results import CashYear

_MODE: JsonSchemaMode = "validation"
# Sections of the study that a result repeats. Their types name only the keys that pages read.
_SECTIONS: dict[Any, Any] = {Phase2Settings: Design, EscalationSettings: Escalation}
# Types whose other keys depend on the study, with the type of those keys' values.
_OTHER_KEYS: dict[Any, Any] = {CashYear: Estimate}


@cache
def _descriptions(kind: Any) -> dict[str, str]:
    """The docstring under each key of a TypedDict. pydantic would leave out the inherited ones."""
    found: dict[str, str] = {}
    for base in filter(is_typeddict, kind.__orig_bases__):
        found |= _descriptions(base)
    try:
        (source,) = ast.parse(inspect.getsource(kind)).body
    except OSError:  # it was made by a call, and has no class statement
        return found
    assert isinstance(source, ast.ClassDef)
    for pair in pairwise(source.body):
        match pair:
            case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                found[key] = " ".join(text.split())
    return found


class _Generator(GenerateJsonSchema):
    """Describes every key, and allows no undeclared one."""

    def typed_dict_schema(self, schema: core_schema.TypedDictSchema) -> JsonSchemaValue:
        kind: Any = schema["cls"]
        if kind in _SECTIONS:
            return self._of(_SECTIONS[kind])
        found = super().typed_dict_schema(schema)
        for key, text in _descriptions(kind).items():
            found["properties"][key]["description"] = text
        found["additionalProperties"] = (
            self._of(_OTHER_KEYS[kind]) if kind in _OTHER_KEYS else False
        )
        return found

    def _of(self, kind: Any) -> JsonSchemaValue:
        return self.generate_inner(TypeAdapter(kind).core_schema)


def _result_types(command: str, figures: Any) -> list[Any]:
    """Each kind of figures, with the keys that every result of a study starts with."""
    if command == "validate":
        return [figures]
    results = []
    for kind in get_args(figures) or [figures]:
        result = new_class(f"{kind.__name__.removesuffix('Figures')}Result", (About, kind))
        result.__doc__, result.__module__ = kind.__doc__, __name__
        results.append(result)
    return results


def result_schema_text() -> str:
    by_command = {
        command: _result_types(command, figures)
        for tag, figures in map(get_args, get_args(CommandResult))
        for command in get_args(tag)
    }
    kinds = [RunRecord, *(kind for own in by_command.values() for kind in own)]
    references, definitions = TypeAdapter.json_schemas(
        [(kind, _MODE, TypeAdapter(kind)) for kind in kinds], schema_generator=_Generator
    )
    return as_text(
        {
            "$schema": DIALECT,
            "type": "object",
            "description": "What an enpv command prints with --json, and stores as result.json.",
            "properties": {
                "result": {"description": "The figures. Their keys depend on the run's command."},
                "run": references[RunRecord, _MODE],
            },
            "required": ["result", "run"],
            "additionalProperties": False,
            "allOf": [
                {
                    "if": {"properties": {"run": {"properties": {"command": {"const": command}}}}},
                    "then": {
                        "properties": {"result": {"anyOf": [references[k, _MODE] for k in own]}}
                    },
                }
                for command, own in by_command.items()
            ],
        },
        definitions,
    )
