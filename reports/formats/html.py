"""A document as one HTML file that loads nothing from elsewhere."""

import re
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from reports.document import Document
from reports.formats.svg import svg_of

_SIGNED = re.compile(r"(?:[−+][$€£¥]|± )[0-9][0-9,.]*[A-Za-z]*")


def _prose(text: str) -> Markup:
    """A browser would break a line between a minus and a currency sign."""
    return Markup(_SIGNED.sub(r'<span class="whole">\g<0></span>', str(escape(text))))


def render_html(document: Document) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "svg": lambda chart: Markup(svg_of(chart)),
        "prose": _prose,
        "kind": lambda block: type(block).__name__,
    }
    template = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(document=document)
