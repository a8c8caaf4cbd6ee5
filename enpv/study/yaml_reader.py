"""YAML as plain data, with the line of every value.

The data are built from the parser's events, so that limits apply before anything large exists and
no tag can construct an object.
"""

import copy
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from enpv.errors import InputError, Mistake
from enpv.study.paths import dotted
from trialsim.spec import Location

MAX_DEPTH = 20
MAX_ALIASES = 1000
MAX_VALUES = 50_000

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_REAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
# Statisticians do call a scenario "null".
_NAME_KEYS = ("name", "scenario", "efficacy", "safety")
_LAYOUT = "Check the brackets, quotes and indentation (spaces, not tabs) here and just above."


class Parsed(NamedTuple):
    data: Any
    lines: dict[Location, int]
    mistakes: list[Mistake]  # those that did not stop the reading
    spans: dict[Location, tuple[int, int]]  # in the text, of each value that is not shared


def parse_yaml(text: str, source: str) -> Parsed:
    try:
        return _Builder(YAML(typ="safe", pure=True).parse(text), source).build()
    except MarkedYAMLError as error:
        mark, start = error.problem_mark or error.context_mark, error.context_mark
        message = f"this is not valid YAML: {error.problem or error.context}"
        if start and error.problem and error.context and start.line != mark.line:
            message += f" ({error.context} from line {start.line + 1})"
        raise InputError.at(source, message, _LAYOUT, mark.line + 1 if mark else None) from None
    except ReaderError as error:
        line = text[: error.position].count("\n") + 1
        raise InputError.at(source, "there is a control character", "Remove it.", line) from None
    except InputError:
        raise
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        # ruamel.yaml raises the last three for a bad %YAML line or escape sequence.
        raise InputError.at(source, f"this is not valid YAML: {error}", _LAYOUT) from None


class _Builder:
    def __init__(self, stream: Iterator[Any], source: str) -> None:
        self._stream, self._source = stream, source
        self._lines: dict[Location, int] = {}
        self._spans: dict[Location, tuple[int, int]] = {}
        self._end = 0
        self._mistakes: list[Mistake] = []
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, size and height
        self._values = self._aliases = self._deepest = 0

    def build(self) -> Parsed:
        data = None
        for event in self._stream:
            if isinstance(event, events.ScalarEvent) and not event.value:
                continue
            if isinstance(event, events.NodeEvent):
                if self._values:
                    raise self._refusal(event, "a second document starts", "Remove the --- line.")
                data = self._node(event, ())
        return Parsed(data, self._lines, self._mistakes, self._spans)

    def _refusal(self, event: Any, message: str, fix: str) -> InputError:
        return InputError.at(self._source, message, fix, event.start_mark.line + 1)

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._refusal(
                event, f"nesting passes the limit of {MAX_DEPTH} levels", "Check the brackets."
            )
        if self._values > MAX_VALUES:
            raise self._refusal(
                event,
                f"the file, with aliases expanded, passes the limit of {MAX_VALUES:,} values",
                "Use fewer values or aliases.",
            )

    def _node(self, event: Any, location: Location) -> Any:
        self._lines.setdefault(location, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            return self._alias(event, len(location))
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self._refusal(event, f"the tag {event.tag} is not supported", "Remove it.")
        before, deepest, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, len(location))
        spans = len(self._spans)
        value: Any
        if isinstance(event, events.ScalarEvent):
            value = _scalar(event, location)
        elif isinstance(event, events.SequenceStartEvent):
            value = [self._node(item, (*location, i)) for i, item in enumerate(self._children())]
        else:
            value = self._mapping(location)
        if not (event.anchor or event.tag):
            end = event.end_mark.index if isinstance(event, events.ScalarEvent) else self._end
            self._spans[location] = event.start_mark.index, end
        if event.anchor:
            while len(self._spans) > spans:  # an alias may repeat what is within
                self._spans.popitem()
            self._anchors[event.anchor] = (
                value,
                self._values - before,
                self._deepest - len(location),
            )
        self._deepest = max(self._deepest, deepest)
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._stream), events.CollectionEndEvent):
            yield event
        self._end = event.end_mark.index

    def _alias(self, event: Any, depth: int) -> Any:
        self._aliases += 1
        if self._aliases > MAX_ALIASES:
            raise self._refusal(
                event, f"aliases pass the limit of {MAX_ALIASES:,}", "Write the values out."
            )
        if event.anchor not in self._anchors:
            raise self._refusal(
                event,
                f"the alias *{event.anchor} has no finished anchor before it",
                f"Put &{event.anchor} on an earlier value.",
            )
        value, size, height = self._anchors[event.anchor]
        self._count(event, size, depth + height)
        return copy.deepcopy(value)

    def _mapping(self, location: Location) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, events.ScalarEvent):
                raise self._refusal(event, "a key must be a plain word", _LAYOUT)
            key, line = event.value, event.start_mark.line + 1
            place = (*location, key)
            if key in mapping:
                message = f"this key is also on line {self._lines[place]}"
                self._mistakes.append(
                    Mistake(self._source, line, dotted(place), message, "Keep one of the two.")
                )
            self._lines[place] = line
            mapping[key] = self._node(next(self._stream), place)
        bases = mapping.get("<<")
        bases = bases if isinstance(bases, list) else [bases]
        if all(isinstance(base, dict) for base in bases):
            mapping.pop("<<")
            for base in bases:
                mapping = base | mapping
        return mapping


def _scalar(event: Any, location: Location) -> Any:
    text = event.value
    if event.style or event.tag or (text and location and location[-1] in _NAME_KEYS):
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text)
    return WORDS.get(text.lower(), text)
