"""A chart as SVG, whose text stays text."""

import io
import warnings

import matplotlib
from matplotlib.figure import Figure

from reports.charts import STYLE
from reports.document import Chart

_WIDTH_INCHES = 9.0


def svg_of(chart: Chart) -> str:
    """matplotlib escapes all text that it writes."""
    text = io.StringIO()
    style = STYLE | {"svg.hashsalt": chart.title}
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        # The viewer sets the text, so glyphs that matplotlib's font lacks do not matter.
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure(figsize=(_WIDTH_INCHES, chart.height), layout="constrained")
        chart.draw(figure)
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = text.getvalue()
    return svg[svg.index("<svg") :]
