"""The results of `enpv check` and `enpv init`, which simulate nothing."""

from typing_extensions import TypedDict


class Checked(TypedDict):
    """The result of `enpv check`."""

    description: dict[str, list[str]]
    """What the study describes, as sentences under headings."""


class Initialised(TypedDict):
    """The result of `enpv init`."""

    template: str
    """The template from which the study was written, or `benchmarks` if it is of your own drug."""
