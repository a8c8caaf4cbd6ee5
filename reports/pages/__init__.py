"""What each kind of run says."""

from dataclasses import replace
from typing import Any

from reports.document import Block, Document, Figures, Paragraph, Points, Section
from reports.numbers import some_of
from reports.pages.decision import decision_page
from reports.pages.glossary import terms_in
from reports.pages.methods import methods, stamp
from reports.pages.operating import simulation_page
from reports.pages.pathways import pathways_page
from reports.pages.portfolio import portfolio_page
from reports.pages.scenarios import scenarios_page
from reports.pages.search import search_page
from reports.pages.tree import tree_page
from reports.pages.validation import validation_page
from reports.pages.worth import value_page

_PAGES = {
    "simulate": simulation_page,
    "value": value_page,
    "optimize": search_page,
    "pathways": pathways_page,
    "scenarios": scenarios_page,
    "portfolio": portfolio_page,
}
_ERRORS = Paragraph(
    "± is one Monte Carlo standard error: the noise of simulation, not doubt about the inputs.",
    "note",
)


def document_for(
    result: dict[str, Any], run: dict[str, Any], assumptions: dict[str, list[str]], study_text: str
) -> Document:
    command = run["command"]
    if command == "validate":
        page = validation_page(result)
        sections = [*page.sections, Section("This run", [stamp(run)])]
        return replace(page, sections=sections)
    asset_list = run.get("asset_list") or {}
    warnings = [*result["cautions"], *run.get("notes", ()), *asset_list.get("notes", ())]
    cautions = [Paragraph(warning, "warning") for warning in warnings]
    if unread := asset_list.get("columns_not_read"):
        text = f"These columns of the asset list were not read: {some_of(unread, 20)}."
        cautions.append(Paragraph(text, "warning"))
    points = [Points(sentences, heading) for heading, sentences in assumptions.items()]
    if command in ("init", "check"):
        return Document(result["name"], "Study", [*points, *cautions])
    if command == "optimize":
        points[0] = replace(points[0], title="Your design")
    if command == "decide":
        page = decision_page(result, run["data"])
    else:
        page = tree_page(result) if "tree" in result else _PAGES[command](result)
    summary = [*page.summary, *cautions]
    first, sections = _first_page(page, summary)
    sections += [*page.sections, Section("Assumptions", points)]
    others = terms_in((block for section in sections for block in section.blocks), first)
    last = Section("Methods, and this run", [*others, *methods(result, run, study_text)])
    is_simulated = command in ("optimize", "portfolio") or bool(result.get("trials"))
    return replace(
        page,
        summary=[*summary, *[_ERRORS] * is_simulated],
        brief=first,
        sections=[*sections, last],
    )


def _first_page(page: Document, summary: list[Block]) -> tuple[list[Block], list[Section]]:
    """With every warning and its own glossary. The rest of a terminal's summary then follows it."""

    def has_tone(block: Block, *tones: str) -> bool:
        return isinstance(block, Paragraph) and block.tone in tones

    if not page.brief:
        return [*summary, *terms_in(summary)], []
    first = [*page.brief, *(block for block in summary if has_tone(block, "warning"))]
    rest = [
        block
        for block in summary
        if not (block in first or has_tone(block, "lead") or isinstance(block, Figures))
    ]
    return [*first, *terms_in(first)], [Section("In detail", rest)] * bool(rest)
