"""A study as YAML, with every default spelt out."""

import io
import json
import re
from functools import lru_cache
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedSeq
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from enpv.study.file import StudyFile
from enpv.study.in_place import put_back
from enpv.study.paths import plain
from enpv.study.yaml_reader import WORDS

AS_RUN = "The study as it was run, with overrides and defaults filled in."
_SIMPLE = re.compile(r"[A-Za-z$][A-Za-z0-9_. ]*")
_FIRST = ("format", "name", "area")
_LAST = (
    *("decision", "escalation_costs", "phase2_costs", "phase3", "market"),
    *("uncertain", "simulation", "search", "constraints", "scenarios", "data"),
)


def study_yaml(study: StudyFile, comment: str) -> str:
    data = put_back(type(study), plain(study))
    last = {key: data.pop(key) for key in _LAST if key in data}
    sections = {key: data[key] for key in _FIRST if key in data} | data | last
    return f"# {comment}\n{''.join(_section_yaml(json.dumps(each)) for each in sections.items())}"


@lru_cache(maxsize=256)
def _section_yaml(key_and_value: str) -> str:
    """Writing YAML is slow, and the files of one run have most of their sections in common."""
    yaml, text = YAML(), io.StringIO()
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.width = 4096
    yaml.dump(_styled(dict([json.loads(key_and_value)])), text)
    return text.getvalue()


def _styled(value: Any) -> Any:
    if isinstance(value, dict):
        return {_styled(key): _styled(item) for key, item in value.items()}
    if isinstance(value, list):
        items = CommentedSeq(map(_styled, value))
        if not any(isinstance(item, dict | list) for item in value):
            items.fa.set_flow_style()
        return items
    if isinstance(value, str) and (value.lower() in WORDS or not _SIMPLE.fullmatch(value)):
        return DoubleQuotedScalarString(value)  # the library's idea of what is plain is not ours
    return int(value) if isinstance(value, float) and value.is_integer() else value
