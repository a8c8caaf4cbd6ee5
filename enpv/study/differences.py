"""Where two studies differ."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from enpv.study.file import StudyFile
from enpv.study.paths import dotted, plain
from trialsim.spec import Location


class Difference(NamedTuple):
    path: str
    first: Any  # None if that study has nothing there
    second: Any


def differences(first: StudyFile, second: StudyFile) -> list[Difference]:
    return list(_between(plain(first), plain(second), ()))


def _between(first: Any, second: Any, location: Location) -> Iterator[Difference]:
    if first == second:
        return
    if isinstance(first, dict) and isinstance(second, dict):
        for key in first | second:
            yield from _between(first.get(key), second.get(key), (*location, key))
    elif _are_sections(first) and _are_sections(second) and len(first) == len(second):
        for index, pair in enumerate(zip(first, second, strict=True)):
            yield from _between(*pair, (*location, index))
    else:
        yield Difference(dotted(location), first, second)


def _are_sections(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)
