"""Charts are read back from their SVG, and their text is measured in the PDF's real font."""

import math
import re
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.ft2font import FT2Font
from matplotlib.path import Path as Outline

from reports.charts import cash, governance
from reports.charts.parts import named_axis, panel_grid
from reports.charts.plot import BLUE, Area, Axis, Bars, Marker, Note, Panel, Plot, Series, Stroke
from reports.charts.ticks import round_numbers
from reports.charts.two_way_map import two_way_map
from reports.document import Chart
from reports.formats.svg import svg_of

FONT = FT2Font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")))
LONG = "A Wide Name, Which Goes On And On: Жёлтый Łódź <b>&amp; " * 3
DOSES = [0.125 * 1.5**n for n in range(30)]


def drawn(plot, height=3.3):
    return ElementTree.fromstring(svg_of(Chart("A title", plot, height=height)))


def texts(svg):
    return svg.findall("{*}text")


def corners(text):
    size = float(text.get("font-size", 9))
    FONT.set_size(100, 72)
    width = size * sum(FONT.load_char(ord(c)).linearHoriAdvance for c in text.text) / 65536 / 100
    share = {"start": 0, "middle": 0.5, "end": 1}[text.get("text-anchor")]
    left, base = float(text.get("x")) - share * width, float(text.get("y"))
    right, top = left + width, base - 0.73 * size
    box = np.array([(left, base), (right, base), (right, top), (left, top)])
    angle, *pivot = map(float, re.findall(r"-?[\d.]+", text.get("transform", "0 0 0")))
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    return (box - pivot) @ [[cos, sin], [-sin, cos]] + pivot


def exact(mean):
    return {"mean": mean, "se": 0}


def by_name(count, name):
    names = [f"{n} {name}" for n in range(count)]
    panel = Panel([Bars(range(count), range(count), 0.7, BLUE)], named_axis(names), Axis(LONG))
    return Plot([panel, panel], columns=2)


def by_dose(log):
    x = Axis(ticks=[(dose, f"{dose:g}") for dose in DOSES], log=log)
    panel = Panel([Series(DOSES, DOSES, BLUE, LONG, Stroke())], x, title=LONG)
    return panel_grid([panel] * 5, LONG, LONG)


def points(*values):
    panel = Panel([Series(values, values, BLUE, "Points", marker=Marker())], Axis(LONG))
    return panel_grid([panel] * 3, "x", "y", share_y=False)


ENDING = {"stage": LONG, "probability": exact(0.5), "npv": exact(-1.234e12)}
HARD = {
    "a few long names": by_name(3, LONG),
    "many arms": by_name(12, "mg"),
    "very many arms": by_name(32, LONG),
    "many doses": by_dose(log=False),
    "many doses on a log scale": by_dose(log=True),
    "yen": points(-2e11, 9e11),
    "tiny numbers": points(1e-12, 3e-12),
    "close numbers": points(1000.001, 1000.002),
    "one point": points(5.0),
    "one point at zero": points(0.0),
    "rows": governance.values_side_by_side([(LONG, exact(-3e11)), ("b", exact(4e11))], LONG),
    "waterfall": cash.waterfall([(LONG, exact(-2.0)), ("b", exact(-3.0))], exact(-5.0), "$M"),
    "tree": cash.decision_tree([ENDING, ENDING | {"stage": None}], LONG),
    "notes at one place": Plot([Panel([Note(0, 0, str(n), "corner") for n in range(4)])]),
}


@pytest.mark.parametrize("name", HARD)
def test_no_label_is_cut_off_or_covers_another(name):
    svg = drawn(HARD[name])
    *_, width, height = map(float, svg.get("viewBox").split())
    boxes = [(text.text, corners(text)) for text in texts(svg)]
    assert len(boxes) >= 4
    for words, box in boxes:
        assert (box >= 0).all() and (box <= (width, height)).all(), words
    for (one, first), (other, second) in combinations(boxes, 2):
        if (first.min(0) < second.max(0)).all() and (second.min(0) < first.max(0)).all():
            outlines = [Outline([*box, box[0]], closed=True) for box in (first, second)]
            assert not outlines[0].intersects_path(outlines[1]), (one, other)


def test_a_long_unit_is_wrapped_and_never_cut_short():
    written = "".join(text.text for text in texts(drawn(HARD["rows"])))
    assert f"({LONG})".replace(" ", "") in written.replace(" ", "")


def test_an_axis_of_long_numbers_still_gives_its_scale():
    svg = drawn(Plot([Panel([], Axis(low=-2e11, high=9e11), Axis(ticks=()))] * 4, columns=4))
    assert {"0", "500,000,000,000"} <= {text.text for text in texts(svg)}


def test_bars_reach_their_values_on_the_axis():
    steps = [("Revenue", exact(290.0)), ("Costs", exact(-150.0))]
    svg = drawn(cash.waterfall(steps, exact(140.0), "$M"))
    ticks = {text.text: float(text.get("x")) for text in texts(svg) if text.text in ("0", "100")}
    _, *bars = svg.findall("{*}rect")
    ends = np.cumsum([(float(bar.get("x")), float(bar.get("width"))) for bar in bars], axis=1)
    values = 100 * (ends - ticks["0"]) / (ticks["100"] - ticks["0"])
    assert values == pytest.approx(np.array([(0, 290), (140, 290), (0, 140)]), abs=0.05)


def test_a_map_breaks_even_where_a_plane_does():
    axis = {"name": "Input", "is_factor": False, "now": 1, "settings": [0, 1, 2, 3]}
    enpv = [[exact(x + 2 * y - 2.5) for x in range(4)] for y in range(4)]
    enpv[3][3] = None  # not a valid study
    marks = two_way_map({"x": axis, "y": axis, "enpv": enpv}, "$M").panels[0].marks
    (line,) = (mark for mark in marks if isinstance(mark, Series) and mark.label == "Break-even")
    assert np.array(line.x) + 2 * np.array(line.y) == pytest.approx(2.5)
    areas = {}
    for mark in (mark for mark in marks if isinstance(mark, Area)):
        x, y = np.transpose(mark.outlines[0])
        areas[mark.label] = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    losing = 2.5 * 1.25 / 2
    assert areas == pytest.approx({"Not worth doing": losing, "Worth doing": 9 - 0.5 - losing})


@pytest.mark.parametrize(
    ("asked", "numbers"),
    [
        ((-0.05, 0.31, 4), [0, 0.1, 0.2, 0.3]),
        ((0, 100, 4), [0, 25, 50, 75, 100]),
        ((0.6, 2.4, 9, True), [1, 2]),
        ((0, 9, 4, True), [0, 5]),
    ],
)
def test_round_numbers(asked, numbers):
    assert round_numbers(*asked) == numbers
