"""Plain meanings of the terms that a page uses."""

import re
from collections.abc import Iterable, Iterator

from reports.document import Block, Chart, Figures, Paragraph, Points, Table, Terms

# Each with the pattern that finds it.
_TERMS = {
    "eNPV": (
        "eNPV",
        "Expected net present value: all cash to come, in today's money, averaged over everything "
        "that may happen, failure included.",
    ),
    "NPV": (r"\bNPV", "Net present value: one outcome's cash, in today's money."),
    "Money at risk": ("Money at risk", "The loss that is reached or exceeded one time in twenty."),
    "Discount rate": ("[Dd]iscount rate", "How much less a sum is worth for each year's wait."),
    "CVaR": ("CVaR", "The average NPV of the worst outcomes."),
    "±": (
        "±",
        "One Monte Carlo standard error: the noise of simulation, not doubt about the inputs.",
    ),
    "Phase 2, Phase 3": (
        "Phase [23]",
        "The trial that finds the dose, and the large ones that must confirm it before approval.",
    ),
    "Go": (
        r"\b[Gg]o(/no-go| at|es on)|[Ff]alse go|Go (to|when|with)",
        "The decision to start Phase 3.",
    ),
    "Escalation": ("[Ee]scalation", "A first trial that raises the dose, cohort by cohort."),
    "Cohort": ("[Cc]ohort", "A few patients who are treated before the next dose is chosen."),
    "Look": (
        r"\b[Ll]ooks?\b",
        "An analysis part-way through a trial, which may change or stop it.",
    ),
    "Adaptive": ("[Aa]daptive", "New patients go more often to the doses that seem best so far."),
    "Allocation": (
        "allocation",
        "How patients are shared among doses. Narrowing keeps only a few.",
    ),
    "Comparator": ("[Cc]omparator", "A drug already in use, given to one group for comparison."),
    "Futility": ("[Ff]utility", "Stopping early because the drug is unlikely to work."),
    "Utility": (r"\b[Uu]tility", "One score for a dose's benefit and how well it is tolerated."),
    "CSMU": ("CSMU", "Clinically significant minimum utility: the least score worth developing."),
    "3+3, BOIN, CRM": (
        r"3\+3|BOIN|CRM",
        "Rules for the next dose from the side effects so far: by counting, by fixed intervals, "
        "and by a statistical model.",
    ),
    "EffTox": ("EffTox", "A rule for the next dose that weighs benefit against side effects."),
    "LSR, LSR-EVC": (
        "LSR",
        "Rules that learn each patient's dose from how fast they clear the drug. EVC makes the "
        "learning more cautious.",
    ),
    "NDLM": ("NDLM", "A model that lets neighbouring doses inform each other."),
    "MCP-Mod": ("MCP-Mod", "A test for any dose response, followed by a fitted curve."),
    "sd": (r"\bsd\b", "Standard deviation: the doubt about an estimate, given the data."),
    "Optimality gap": (
        "optimality gap",
        "How far this choice may fall short of the best, as a share of the best.",
    ),
}


def _texts(block: Block) -> Iterator[str]:
    match block:
        case Paragraph():
            yield block.text
        case Points():
            yield from (block.title, *block.items)
        case Figures():
            yield from (f"{label} {shown}" for label, shown in block.items)
        case Table():
            yield from (block.title, block.note, *block.columns)
            yield from (str(cell) for row in block.rows for cell in row)
        case Chart():
            yield from (block.title, block.note)


def terms_in(blocks: Iterable[Block], known: Iterable[Block] = ()) -> list[Block]:
    """One block, or none if nothing is left to explain."""
    text = "\n".join(text for block in blocks for text in _texts(block))
    explained = {term for block in known if isinstance(block, Terms) for term, _ in block.items}
    found = [
        (term, meaning)
        for term, (pattern, meaning) in _TERMS.items()
        if term not in explained and re.search(pattern, text)
    ]
    return [Terms(found, "Other terms" if explained else "Terms")] if found else []
