"""What the kinds of escalation design and of cash are called."""

from valuation.results import CashYear, streams_of

STREAM_NAMES = {
    "stages": "Development",
    "escalation": "Escalation",
    "phase2": "Phase 2",
    "phase3": "Phase 3",
    "milestones": "Milestones",
    "launch": "Launch",
    "margin": "Margin on sales",
    "salvage": "Salvage",
    "payoffs": "Payoff",
    "royalties": "Royalties",
    "tax": "Tax",
}
DESIGN_NAMES = {
    "three_plus_three": "3+3",
    "boin": "BOIN",
    "crm": "the CRM",
    "placebo_crm": "the placebo-controlled CRM",
    "efftox": "EffTox",
    "lsr": "LSR",
    "lsr_evc": "LSR-EVC",
    "body_surface": "the body-surface rule",
    "clearance_equation": "the clearance equation",
}


def design_name(kind: str) -> str:
    """As a label, with no article."""
    return DESIGN_NAMES[kind].removeprefix("the ")


def stream_name(key: str) -> str:
    """A stage that is not listed above is named by its key."""
    return STREAM_NAMES.get(key) or key.replace("_", " ").capitalize()


def named_streams(row: CashYear) -> dict[str, str]:
    """The streams of cash that a result has, in order, each with its name."""
    streams = streams_of(row)
    others = [key for key in streams if key not in STREAM_NAMES]
    in_order = [key for key in (*others, *STREAM_NAMES) if key in streams]
    return {key: stream_name(key) for key in in_order}
