"""What each kind of run says."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import assert_never

from reports.document import Block, Document, Figures, Paragraph, Points, Section
from reports.numbers import some_of
from reports.pages.benchmarks import benchmark_blocks
from reports.pages.decision import decision_page
from reports.pages.doubt import with_doubt
from reports.pages.glossary import terms_in
from reports.pages.methods import methods, stamp
from reports.pages.operating import simulation_page
from reports.pages.own_functions import functions_notice
from reports.pages.pathways import pathways_page
from reports.pages.portfolio import portfolio_page
from reports.pages.scenarios import scenarios_page
from reports.pages.search import search_page
from reports.pages.tree import tree_page
from reports.pages.validation import validation_page
from reports.pages.worth import value_page
from reports.results.commands import CommandResult, doubt_in
from reports.results.run import About, RunRecord
from reports.results.scenarios import is_of_a_tree
from reports.results.value import is_tree

_ERRORS = Paragraph(
    "± is one Monte Carlo standard error. It measures the noise of simulation, and says nothing "
    "of doubt about the inputs.",
    "note",
)


def document_for(
    typed: CommandResult,
    about: About,
    run: RunRecord,
    assumptions: dict[str, list[str]],
    study_text: Callable[[], str],
) -> Document:
    if typed[0] == "validate":  # the only result that is of no study
        page = validation_page(typed[1])
        return replace(page, sections=[*page.sections, Section("This run", [stamp(run)])])
    cautions = [Paragraph(warning, "warning") for warning in _warnings(about, run)]
    points = [Points(sentences, heading) for heading, sentences in assumptions.items()]
    name, is_simulated = about["name"], False
    match typed:
        case "init" | "check", _:
            return Document(name, "Study", [*points, *cautions])
        case "simulate", simulation:
            page, is_simulated = simulation_page(name, simulation), True
        case "value", value:
            page = tree_page(name, value) if is_tree(value) else value_page(name, value)
            is_simulated = not is_tree(value)
        case "optimize", search:
            page, is_simulated = search_page(name, search), True
            points[0] = replace(points[0], title="Your design")
        case "scenarios", scenarios:
            page, is_simulated = scenarios_page(name, scenarios), not is_of_a_tree(scenarios)
        case "decide", decision:
            page = decision_page(name, decision, run["data"])
        case "pathways", pathways:
            page = pathways_page(name, pathways)
        case "portfolio", portfolio:
            page, is_simulated = portfolio_page(name, portfolio), True
        case _:
            assert_never(typed)
    if in_doubt := doubt_in(typed):
        page = with_doubt(page, *in_doubt)
    benchmarks = benchmark_blocks(typed)
    summary = [*page.summary, *benchmarks.summary, *cautions]
    first, sections = _first_page(page, summary)
    sections += [*page.sections, *benchmarks.sections, Section("Assumptions", points)]
    others = terms_in((block for section in sections for block in section.blocks), first)
    last = Section("Methods, and this run", [*others, *methods(typed, about, run, study_text())])
    return replace(
        page,
        summary=[*summary, _ERRORS] if is_simulated else summary,
        brief=first,
        sections=[*sections, last],
    )


def _warnings(about: About, run: RunRecord) -> Iterator[str]:
    if "functions" in about:
        yield functions_notice(about["functions"])
    yield from about["cautions"]
    if "notes" in run:
        yield from run["notes"]
    if "asset_list" in run and (asset_list := run["asset_list"]):
        yield from asset_list["notes"]
        if unread := asset_list["columns_not_read"]:
            yield f"These columns of the asset list were not read: {some_of(unread, 20)}."


def _first_page(page: Document, summary: list[Block]) -> tuple[list[Block], list[Section]]:
    """The first page, with every warning and a glossary, and a section for what it leaves out."""

    def has_tone(block: Block, *tones: str) -> bool:
        return isinstance(block, Paragraph) and block.tone in tones

    if not page.brief:
        return [*summary, *terms_in(summary)], []
    warnings = [block for block in summary if has_tone(block, "warning")]
    first = [*page.brief, *(block for block in warnings if block not in page.brief)]
    rest = [
        block
        for block in summary
        if not (block in first or has_tone(block, "lead") or isinstance(block, Figures))
    ]
    return [*first, *terms_in(first)], [Section("In detail", rest)] if rest else []
