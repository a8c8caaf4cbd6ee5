"""Validate a result against the published JSON Schema, which allows no undeclared key."""

import json
from functools import cache

from jsonschema import Draft202012Validator

from enpv.runs.result_schema import result_schema_text


@cache
def validator():
    return Draft202012Validator(json.loads(result_schema_text()))


def _causes(error):
    """Under a choice of types, the errors of the one that the data come nearest to."""
    if not error.context:
        return [error]
    by_choice = {}
    for each in error.context:
        by_choice.setdefault(each.schema_path[0], []).extend(_causes(each))

    def distance(errors):
        is_another_type = any(
            each.validator == "type" and each.absolute_path == error.absolute_path
            for each in errors
        )
        return is_another_type, len({each.message for each in errors})

    return min(by_choice.values(), key=distance)


def mistakes_in(printed):
    """`printed` is what --json prints, as text or as data."""
    data = json.loads(printed) if isinstance(printed, str) else printed
    causes = (cause for error in validator().iter_errors(data) for cause in _causes(error))
    return sorted({f"{cause.json_path}: {cause.message[:200]}" for cause in causes})
