"""Plain meanings of the terms that a page uses."""

import re
from collections.abc import Iterable, Iterator

from reports.document import Block, Chart, Figures, Paragraph, Points, Table, Terms

# Each term, with the pattern that finds it on a page and its meaning.
_TERMS = {
    "eNPV": (
        "eNPV",
        "Expected net present value: all cash to come, in today's money, averaged over everything "
        "that may happen, failure included.",
    ),
    "NPV": (r"\bNPV", "Net present value: one outcome's cash, in today's money."),
    "Money at risk": ("Money at risk", "The loss that is reached or exceeded one time in twenty."),
    "EVPPI": (
        "EVPPI",
        "Expected value of partial perfect information: the worth of learning one input before "
        "deciding.",
    ),
    "Discount rate": ("[Dd]iscount rate", "How much less a sum is worth for each year's wait."),
    "Regret": (
        "[Rr]egret",
        "How much less a design is worth than the best option, if a given case turns out true.",
    ),
    "CVaR": ("CVaR", "The average NPV of the worst outcomes."),
    "±": (
        "±",
        "One Monte Carlo standard error: the noise of simulation, not doubt about the inputs.",
    ),
    "PoS": (
        r"\bPoS\b",
        "Probability of success: the chance that the programme goes to Phase 3 and passes it.",
    ),
    "PTRS": (
        "PTRS",
        "Probability of technical and regulatory success: the chance that the drug passes "
        "Phase 3, and is approved and launched.",
    ),
    "Assurance": (
        "[Aa]ssurance",
        "The chance that Phase 3 succeeds, averaged over what the data so far say of the effect.",
    ),
    "Type I error": ("[Tt]ype I error", "The chance of a go when the drug has no effect at all."),
    "Power": (r"is the (design's )?power", "The chance of a go when the drug has a given effect."),
    "False go": (
        "[Ff]alse go",
        "A go with a dose that is too weak, or too poorly tolerated, to be worth developing.",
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
    "DLT": (r"\bDLT", "Dose-limiting toxicity: a side effect bad enough to count against a dose."),
    "MTD": (r"\bMTD", "Maximum tolerated dose: the dose whose rate of DLTs is nearest a target."),
    "Interim analysis": (
        "[Ii]nterim analys",
        "An analysis part-way through a trial, which may change the trial or stop it.",
    ),
    "Response-adaptive randomisation": (
        "[Aa]daptive",
        "New patients go more often to the doses that seem best so far.",
    ),
    "Fixed allocation": (
        "[Ff]ixed allocation",
        "Patients are randomised in the same ratio throughout.",
    ),
    "Arm dropping": ("[Aa]rm dropping", "Closing the less promising doses at an interim analysis."),
    "Completer": ("[Cc]ompleter", "A patient who has had their last visit."),
    "Longitudinal model": (
        "[Ll]ongitudinal model",
        "A model of the response over time, which lets an analysis use patients' early visits.",
    ),
    "Imputation": (
        "[Ii]mput(ation|e)",
        "Predicting a patient's final response from earlier visits.",
    ),
    "Comparator": ("[Cc]omparator", "A drug already in use, given to one group for comparison."),
    "Futility": ("[Ff]utility", "Stopping early because the drug is unlikely to work."),
    "Utility": (r"\b[Uu]tility", "One score for a dose's benefit and how well it is tolerated."),
    "CSMU": ("CSMU", "Clinically significant minimum utility: the least score worth developing."),
    "3+3, BOIN, CRM": (
        r"3\+3|BOIN|CRM",
        "Designs that choose the next dose from the side effects so far. 3+3 counts them, BOIN "
        "compares their rate with fixed bounds, and the CRM fits a statistical model.",
    ),
    "EffTox": (
        "EffTox",
        "A design that chooses each dose by weighing benefit against side effects.",
    ),
    "LSR, LSR-EVC": (
        "LSR",
        "Rules that learn each patient's dose from how fast they clear the drug. EVC makes the "
        "learning more cautious.",
    ),
    "NDLM": (
        "NDLM",
        "Normal dynamic linear model: a curve in which neighbouring doses inform each other.",
    ),
    "MCP-Mod": (
        "MCP-Mod",
        "A test of whether the response depends on the dose, followed by a fitted curve.",
    ),
    "sd": (r"\bsd\b", "Standard deviation: a measure of spread, or of doubt about an estimate."),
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
    """A glossary of the terms that `blocks` use and `known` does not explain, if there are any."""
    text = "\n".join(text for block in blocks for text in _texts(block))
    explained = {term for block in known if isinstance(block, Terms) for term, _ in block.items}
    found = [
        (term, meaning)
        for term, (pattern, meaning) in _TERMS.items()
        if term not in explained and re.search(pattern, text)
    ]
    return [Terms(found, "Other terms" if explained else "Terms")] if found else []
