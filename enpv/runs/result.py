"""What every command returns."""

import html
import json
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from enpv.study.file import StudyFile
from enpv.study.spec import BaseStudy
from enpv.study.words import describe
from enpv.study.writing import AS_RUN, study_yaml
from reports.document import Document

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

        return frames(self.run["command"], self.result)

    def to_json(self) -> str:
        return json.dumps({"result": self.result, "run": self.run}, indent=2, allow_nan=False)

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from reports.formats.html import render_html

        return render_html(self._document())

    def _document(self) -> Document:
        from reports.pages import document_for

        study, result = self.study, self.result
        if study is None:
            return document_for(result, self.run, {}, "")
        if market := getattr(study, "market", None):  # the first release did not store its rate
            rate = {"discount_rate": market.discount_rate}
            result = rate | result
            result |= {"valuation": rate | result["valuation"]} if "valuation" in result else {}
        return document_for(
            result, self.run, describe(study, result.get("trials")), study_yaml(study, AS_RUN)
        )

    def _repr_html_(self) -> str:
        # A frame keeps the report's style out of the notebook's.
        page = html.escape(self.to_html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:720px;border:0"></iframe>'

    def __repr__(self) -> str:
        from reports.formats.text import render_text

        return render_text(self._document())
