"""A chart as SVG, whose text stays text."""

import io
import re
import threading
import warnings

import matplotlib.style
from matplotlib.figure import Figure

from reports.charts import STYLE
from reports.document import Chart

_WIDTH_INCHES = 9.0
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings are global


def svg_of(chart: Chart) -> str:
    """matplotlib escapes all text that it writes."""
    text = io.StringIO()
    style = STYLE | {"svg.hashsalt": chart.title}
    # From the defaults, since a user's matplotlibrc could send text to LaTeX.
    with _ONE_AT_A_TIME, matplotlib.style.context(["default", style]), warnings.catch_warnings():
        # The viewer sets the text, so glyphs that matplotlib's font lacks do not matter.
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure(figsize=(_WIDTH_INCHES, chart.height), layout="constrained")
        chart.draw(figure)
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = text.getvalue()
    return re.sub("[\ufffe\uffff]", "\ufffd", svg[svg.index("<svg") :])  # XML forbids these two
