"""Rewrite study-file.md's tables and the schema from the specs: python docs/build_reference.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from enpv.funding.spec import PortfolioFile
from enpv.study.file import TreeStudy
from enpv.study.paths import fields_of, plain, spec_in
from enpv.study.schema import schema_text
from enpv.study.spec import Study
from trialsim.spec import LARGEST_NUMBER, Spec

PAGE = Path(__file__).parent / "study-file.md"
MARK = "<!-- Written by build_reference.py from here on. -->"
_SIGNS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_SIGNS |= {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_KINDS = {"integer": "whole number", "string": "text", "boolean": "true or false"}


def _kind(schema: dict[str, Any]) -> str:
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return "values" if name == "JsonValue" else f"[{name}](#{name.lower()})"
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(_kind(choice) for choice in choices if choice.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{choice}`" for choice in schema.get("enum") or [schema["const"]])
    if schema["type"] == "array":
        return "pair" if "prefixItems" in schema else f"list: {_kind(schema['items'])}"
    if schema["type"] == "object":
        values = schema.get("additionalProperties") or next(
            iter(schema["patternProperties"].values())
        )
        return f"mapping: {_kind(values)}"
    bounds = [
        "> 0" if 0 < schema[key] < 1e-9 else f"{sign} {schema[key]:,.10g}"
        for key, sign in _SIGNS.items()
        if key in schema and abs(schema[key]) < LARGEST_NUMBER
    ]
    return f"{_KINDS.get(schema['type'], 'number')} {', '.join(bounds)}".strip()


def _specs(spec: type[Spec]) -> Iterator[type[Spec]]:
    yield spec
    for field in fields_of(spec).values():
        if inner := spec_in(field.annotation):
            yield from _specs(inner)


def reference() -> str:
    lines = []
    for spec in dict.fromkeys([*_specs(Study), *_specs(TreeStudy), *_specs(PortfolioFile)]):
        schemas = spec.model_json_schema()["properties"]
        lines += ["", f"### {spec.__name__}", "", str(spec.__doc__), ""]
        lines += ["| key | value | default | meaning |", "| --- | --- | --- | --- |"]
        for key, field in fields_of(spec).items():
            default = "required" if field.is_required() else ""
            if not (field.is_required() or field.default_factory or field.default in (None, ())):
                default = f"`{json.dumps(plain(field.default)).strip(chr(34))}`"
            lines.append(f"| `{key}` | {_kind(schemas[key])} | {default} | {field.description} |")
    return "\n".join(lines) + "\n"


def page() -> str:
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n" + reference()


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
    PAGE.with_name("enpv.schema.json").write_bytes(schema_text().encode())
