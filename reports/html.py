"""A document as one HTML file that loads nothing from elsewhere."""

import io
import warnings
from pathlib import Path

import matplotlib
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from reports.charts import STYLE
from reports.document import Chart, Document

_WIDTH_INCHES = 9.0


def render_html(document: Document) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"svg": _svg, "kind": lambda block: type(block).__name__}
    template = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(document=document)


def _svg(chart: Chart) -> Markup:
    """matplotlib escapes all text that it writes into SVG."""
    text = io.StringIO()
    style = STYLE | {"svg.hashsalt": chart.title}
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        # The browser sets the text, so glyphs that matplotlib's font lacks do not matter.
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure(figsize=(_WIDTH_INCHES, chart.height), layout="constrained")
        chart.draw(figure)
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = text.getvalue()
    return Markup(svg[svg.index("<svg") :])
