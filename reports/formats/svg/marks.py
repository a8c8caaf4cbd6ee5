"""The marks within a panel."""

from collections.abc import Iterable, Iterator, Sequence

from reports.charts.plot import (
    INK,
    WHITE,
    Area,
    Bars,
    Bubbles,
    Mark,
    Note,
    Point,
    Rule,
    Series,
    Stripe,
    Stroke,
    Tile,
)
from reports.formats.svg.layout import Placed
from reports.formats.svg.lettering import Lines, width_of
from reports.formats.svg.scales import NOTE_GAP, Direction
from reports.formats.svg.shapes import Box, element, lines, marker_route, rectangle, route, text

_BAR_ERRORS = Stroke(1.3)
_FRAME_PADDING = 4.5
# The ways that a note lies from its point, across and down, in the order in which they are tried.
_WAYS = {
    "centre": [(0, 0)],
    "left": [(-1, 0)],
    "right": [(1, 0)],
    "above": [(0, -1)],
    "corner": [(-1, -1), (1, -1), (1, 1), (-1, 1), (0, -1), (0, 1), (-1, 0), (1, 0)],
}


def across(placed: Placed, axis: Direction, value: float) -> tuple[Point, Point]:
    """The ends of a line across the panel, at one value of an axis."""
    left, top, right, bottom = placed.frame
    if axis == "x":
        return (placed.x(value), top), (placed.x(value), bottom)
    return (left, placed.y(value)), (right, placed.y(value))


def markers(series: Series, points: Iterable[Point]) -> str:
    if (marker := series.marker) is None:
        return ""
    path = "".join(marker_route(marker.shape, point, marker.size) for point in points)
    fill, edge = marker.fill or series.colour, marker.edge or series.colour
    return element("path", d=path, fill=fill, stroke=edge) if path else ""


def faded(drawn: str, opacity: float) -> str:
    return element("g", drawn, opacity=opacity) if drawn and opacity < 1 else drawn


def _series(series: Series, placed: Placed, clip: str) -> str:
    at, values = placed.at, list(zip(series.x, series.y, strict=True))
    points = [at(x, y) for x, y in values]
    upright = zip(values, series.y_errors, strict=False)
    level = zip(values, series.x_errors, strict=False)
    errors = [(at(x, y - error), at(x, y + error)) for (x, y), error in upright if error]
    errors += [(at(x - error, y), at(x + error, y)) for (x, y), error in level if error]
    drawn = lines(errors, series.colour, Stroke(series.error_width))
    if series.line and len(points) > 1:
        drawn += element("g", lines([points], series.colour, series.line), clip_path=clip)
    return faded(drawn + markers(series, points), series.opacity)


def _bars(bars: Bars, placed: Placed) -> Iterator[str]:
    def at(place: float, value: float) -> Point:
        return placed.at(value, place) if bars.horizontal else placed.at(place, value)

    colours = [bars.colour] * len(bars.places) if isinstance(bars.colour, str) else bars.colour
    half, spans = bars.thickness / 2, list(zip(bars.places, bars.spans(), strict=True))
    for (place, (start, end)), colour in zip(spans, colours, strict=True):
        if start != end:
            yield rectangle(Box.between(at(place - half, start), at(place + half, end)), colour)
    errors = [
        (at(place, end - error), at(place, end + error))
        for (place, (_, end)), error in zip(spans, bars.errors, strict=False)
        if error
    ]
    yield lines(errors, INK, _BAR_ERRORS)


def _tile(tile: Tile, placed: Placed) -> str:
    far = placed.at(tile.x + tile.width, tile.y + tile.height)
    box = Box.between(placed.at(tile.x, tile.y), far)
    size = min(tile.size, 0.92 * box.width / width_of(tile.text, 1))
    words = text(Lines([tile.text], size), box.centre, colour=tile.text_colour)
    return rectangle(box, tile.colour, stroke=WHITE) + words


def drawn_mark(mark: Mark, placed: Placed, clip: str) -> Iterator[str]:
    """Any mark but a note. `clip` keeps lines within the frame."""
    match mark:
        case Series():
            yield _series(mark, placed, clip)
        case Bars():
            yield from _bars(mark, placed)
        case Bubbles():
            for x, y, size in zip(mark.x, mark.y, mark.sizes, strict=True):
                path = marker_route("circle", placed.at(x, y), size)
                yield element("path", d=path, fill=mark.colour, opacity=0.3)
        case Area():
            path = "".join(f"{route(placed.at(*p) for p in each)}Z" for each in mark.outlines)
            yield element(
                "path", d=path, fill=mark.colour, opacity=mark.opacity, fill_rule="evenodd"
            )
        case Rule():
            yield lines([across(placed, mark.axis, mark.at)], mark.colour, mark.line)
        case Stripe():
            (corner, _), (_, far) = (across(placed, mark.axis, at) for at in (mark.low, mark.high))
            yield rectangle(Box.between(corner, far), mark.colour)
        case Tile():
            yield _tile(mark, placed)


def _places_for(note: Note, words: Lines, placed: Placed) -> list[Box]:
    """The boxes that a note may take. One that would stick out is moved in, and comes last."""
    padding = _FRAME_PADDING if note.edge else 1 if note.fill else 0
    width, height = words.width + 2 * padding, words.size + 2 * padding
    (x, y), frame = placed.at(note.x, note.y), placed.frame
    gap = 0 if note.edge else NOTE_GAP
    fitting: list[Box] = []
    moved: list[Box] = []
    for rightwards, downwards in _WAYS[note.side]:
        left = x + rightwards * (gap + width / 2) - width / 2
        top = y + downwards * (gap + height / 2) - height / 2
        wanted = left, top
        left = max(min(left, frame.right - width), frame.left)
        top = max(min(top, frame.bottom - height), frame.top)
        box = Box(left, top, left + width, top + height)
        (fitting if (left, top) == wanted else moved).append(box)
    return fitting + moved


def drawn_notes(notes: Sequence[Note], placed: Placed) -> Iterator[str]:
    taken: list[Box] = []
    for note in notes:
        words = Lines([note.text], note.size)
        places = _places_for(note, words, placed)
        free = [box for box in places if not any(map(box.overlaps, taken))]
        if note.optional and not free:
            continue
        taken.append(box := (free or places)[0])
        if note.fill:
            yield rectangle(box, note.fill, stroke=note.edge, rx=_FRAME_PADDING)
        # In a narrower font, the text must still be beside its point.
        if note.side == "left" and not note.fill:
            yield text(words, (box.right, box.centre[1]), "end")
        elif note.side == "right" and not note.fill:
            yield text(words, (box.left, box.centre[1]), "start")
        else:
            yield text(words, box.centre)
