"""What every command returns."""

import html
import json
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from enpv.study.file import StudyFile
from enpv.study.spec import BaseStudy
from enpv.study.words import describe
from enpv.study.writing import AS_RUN, study_yaml
from reports.document import Document
from reports.results.commands import CommandResult
from reports.results.run import About, RunRecord

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Result:
    """`result` depends only on the inputs and the seed; `run` holds versions, times and paths.

    `study` is the study that was run, and `best` the same with the design that a search chose.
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
        return json.dumps({"result": self.result, "run": self.run}, indent=2, allow_nan=False)

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from reports.formats.html import render_html

        return render_html(self._document())

    def _typed(self) -> CommandResult:
        """The plain data that users see, under the type that its command gave it."""
        return cast(CommandResult, (self.run["command"], self.result))

    def _document(self) -> Document:
        from reports.pages import document_for

        study, about, run = self.study, cast(About, self.result), cast(RunRecord, self.run)
        if study is None:
            return document_for(self._typed(), about, run, {}, "")
        assumptions = describe(study, self.result.get("trials"))
        return document_for(self._typed(), about, run, assumptions, study_yaml(study, AS_RUN))

    def _repr_html_(self) -> str:
        # A frame keeps the report's style out of the notebook's.
        page = html.escape(self.to_html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:720px;border:0"></iframe>'

    def __repr__(self) -> str:
        from reports.formats.text import render_text

        return render_text(self._document())
