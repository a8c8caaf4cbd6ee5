"""What each kind of run says."""

from dataclasses import replace
from typing import Any

from reports.document import Document, Paragraph, Points, Section
from reports.pages.decision import decision_page
from reports.pages.operating import simulation_page
from reports.pages.pathways import pathways_page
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
}


def document_for(
    result: dict[str, Any], run: dict[str, Any], assumptions: dict[str, list[str]]
) -> Document:
    command = run["command"]
    versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
    stamp = Paragraph(f"Run at {run['started']} with {versions}.", "note")
    if command == "validate":
        page = validation_page(result)
        return replace(page, sections=[*page.sections, Section("This run", [stamp])])
    cautions = [Paragraph(caution, "warning") for caution in result["cautions"]]
    points = [Points(sentences, heading) for heading, sentences in assumptions.items()]
    if command in ("init", "check"):
        return Document(result["name"], "Study", [*points, *cautions])
    if command == "optimize":
        points[0] = replace(points[0], title="Your design")
    if command == "decide":
        page = decision_page(result, run["data"].get("columns_not_read", []))
    else:
        page = tree_page(result) if "tree" in result else _PAGES[command](result)
    errors = Paragraph(
        "± is one Monte Carlo standard error: the noise of simulation, not doubt about the inputs.",
        "note",
    )
    is_simulated = command == "optimize" or bool(result.get("trials"))
    return replace(
        page,
        summary=[*page.summary, *cautions, *[errors] * is_simulated],
        sections=[*page.sections, Section("Assumptions", [*points, stamp])],
    )
