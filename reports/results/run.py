"""The record of a run, and what every result of a study starts with."""

from typing import NotRequired

from typing_extensions import TypedDict


class About(TypedDict):
    name: str
    """The name of the study or portfolio."""
    seed: int | None
    """The seed of the random numbers. Null if the file has nothing to simulate."""
    cautions: list[str]
    """Warnings about the study, as sentences."""
    functions: NotRequired[dict[str, str]]
    """The names of the user's own Python functions, by the keyword that takes each, if any."""


class DataRead(TypedDict, total=False):
    """How a trial's data file was read. It is empty if the data were an outcome string."""

    file: str
    """The file's path."""
    sha256: str
    """The SHA-256 digest of its contents."""
    header_row: int | None
    """The row that held the column headers. Null in runs of earlier releases."""
    columns_not_read: list[str]
    """The headers of the columns that were not used."""
    notes: list[str]
    """What the reader assumed, as sentences."""


class AssetListRead(TypedDict):
    """How a portfolio's list of assets was read."""

    file: str
    """The file's path."""
    rows: int
    """The number of rows read."""
    columns_not_read: list[str]
    """The headers of the columns that were not used."""
    notes: list[str]
    """What the reader assumed or doubts, as sentences."""


class CommandFacts(TypedDict, total=False):
    data: DataRead
    """`decide`: how the data were read."""
    asset_list: AssetListRead | None
    """`portfolio` and `check`: how the list of assets was read, if there is one."""
    arguments: list[str]
    """`decide` and `pathways`: the arguments that repeat the run."""
    simulations_reused: int
    """`optimize`: how many simulations a resumed search took from its journal."""


class RunRecord(CommandFacts):
    """How and when a result was made. Unlike the result, it differs from run to run."""

    format: int
    """The version of the run folder's format."""
    command: str
    """The command that was run."""
    started: str
    """When it started, in ISO 8601."""
    seconds: float
    """How long it took."""
    workers: int
    """The number of threads that it could use."""
    versions: dict[str, str]
    """The versions of Python, enpv and the numerical libraries."""
    notes: NotRequired[list[str]]
    """What was assumed in reading the study file, such as its encoding."""
    folder: NotRequired[str]
    """The run folder, if there is one."""
    report: NotRequired[str]
    """The path of the report."""
    report_notes: NotRequired[list[str]]
    """`report`: warnings from setting it, such as a missing font."""
    design: NotRequired[str]
    """`optimize`: the path of the study file with the design that was found."""
    path: NotRequired[str]
    """`init`: the path of the study file that was written."""
