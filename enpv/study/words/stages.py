"""What each stage says of itself. The file here that has the stage's name holds its `WORDS`."""

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any, NamedTuple

from trialsim.stages.stage import Stage


class StageWords(NamedTuple):
    """Each function takes the study."""

    description: Callable[[Any], str]  # a phrase with a capital, which can open a report
    summary: Callable[[Any], str]  # a shorter one, for a row of a table
    rules: Callable[[Any], Iterable[str]]  # sentences
    details: Callable[[Any], Iterable[str]] = lambda study: ()  # sentences on its time and cost
    when_later: str = "{}"  # how the description reads after "then"


def words_of(stage: Stage) -> StageWords:
    return import_module(f"{__package__}.{stage.name}").WORDS
