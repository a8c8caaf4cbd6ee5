"""A document as one HTML file that loads nothing from elsewhere."""

from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from reports.document import Document
from reports.formats.svg import svg_of


def render_html(document: Document) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "svg": lambda chart: Markup(svg_of(chart)),
        "kind": lambda block: type(block).__name__,
    }
    template = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(document=document)
