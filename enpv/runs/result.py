"""What every command returns."""

import html
import json
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

from enpv.study.file import StudyFile
from enpv.study.spec import BaseStudy
from enpv.study.words import describe
from enpv.study.writing import AS_RUN, study_yaml
from reports.results.run import About, RunRecord

if TYPE_CHECKING:
    import pandas as pd

    from reports.document import Document
    from reports.results.commands import CommandResult


@dataclass(frozen=True, repr=False)
class Result:
    """What every command returns. It prints as a summary, and shows its report in a notebook.

    Attributes
    ----------
    result : dict
        Every figure, as plain data that depend only on the inputs and the seed. A simulated figure
        is ``{"mean": ..., "se": ...}``, where "se" is its Monte Carlo standard error.
    run : dict
        Facts about the run itself: the command, versions, times and paths.
    study : study or None
        The study as it was run, with its overrides.
    best : study or None
        After a search, the same study with the design that was chosen.
    tables : dict of DataFrame
        The figures as tidy tables, by name.

    Examples
    --------
    >>> _ = enpv.init("decision-tree", out="tree.yaml")
    >>> run = enpv.value("tree.yaml")
    >>> run.result["enpv"]["se"]
    0.0
    >>> "stages" in run.tables
    True
    """

    result: dict[str, Any]
    run: dict[str, Any]
    study: StudyFile | None = None
    best: BaseStudy | None = None

    @cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Tidy tables. Each simulated column has its standard error beside it, as `NAME_se`."""
        from reports.frames import frames

        return frames(self._typed())

    def to_json(self) -> str:
        """Return `result` and `run` as one JSON object, as ``--json`` prints it."""
        return json.dumps({"result": self.result, "run": self.run}, indent=2, allow_nan=False)

    def to_html(self) -> str:
        """Return the report as one self-contained HTML page."""
        from reports.formats.html import render_html

        return render_html(self._document())

    def _typed(self) -> "CommandResult":
        """The plain data that users see, under the type that its command gave it."""
        return cast("CommandResult", (self.run["command"], self.result))

    def _document(self) -> "Document":
        from reports.pages import document_for

        study, about, run = self.study, cast(About, self.result), cast(RunRecord, self.run)
        if study is None:
            return document_for(self._typed(), about, run, {}, lambda: "")
        assumptions = describe(study, self.result.get("trials"))
        text = partial(study_yaml, study, AS_RUN)  # slow, and not every report has it
        return document_for(self._typed(), about, run, assumptions, text)

    def _repr_html_(self) -> str:
        # A frame keeps the report's style out of the notebook's.
        page = html.escape(self.to_html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:720px;border:0"></iframe>'

    def __repr__(self) -> str:
        from reports.formats.text import render_text

        return render_text(self._document())
