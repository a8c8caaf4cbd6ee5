"""A clean table, saved in one of the ways that people and their programs save it."""

import csv
import io
import random
from typing import NamedTuple

import openpyxl


class Column(NamedTuple):
    names: tuple[str, ...]
    kind: str  # text, count, number, money, share or answer
    # Each way to give its unit, and what that multiplies the figures by.
    units: tuple[tuple[str, float], ...] = (("", 1),)


class Saved(NamedTuple):
    content: bytes
    decimal: str  # what the setting would be
    about: dict


UNREAD = {
    "Start date": lambda rng: f"{rng.randint(10, 28)}.0{rng.randint(1, 9)}.2027",
    "Comment": lambda rng: rng.choice(["2027, per quote", "1.5 y", "3,5", 'a "b"; c', "", "é"]),
    "Weight": lambda rng: rng.choice(["71.5", "80,25", "1,200", "1.200", "64"]),
    "Site": lambda rng: rng.choice(["1.01", "Zürich", "A|B", "12,000.5"]),
}
TITLES = ["Données, état au 15.01.2027", "Exported 2026-12-01; version 1.2", "Confidential"]
FOOTNOTES = ["Source: our own estimates, 2026", "* as of 1.12.2026", "All figures are provisional"]
ANSWERS = [("yes", "no"), ("Y", "N"), ("TRUE", "FALSE"), ("1", "0"), ("1.0", "0.0")]
MARKS = {".": ["", "", ",", " ", "'", "\u202f"], ",": ["", "", ".", "\u00a0"]}


def saved(columns, rows, seed, total=None):
    """`rows` hold plain values, with None for a blank. `total` is a row that may follow them."""
    rng = random.Random(seed)
    decimal = rng.choice(".,")
    about = {
        "workbook": rng.random() < 0.3,
        "typed": rng.random() < 0.3,  # a workbook's numbers are text
        "delimiter": rng.choice(",,,\t|;" if decimal == "." else ";;;\t|,"),
        "encoding": rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        "decimal": decimal,
        "thousands": rng.choice(MARKS[decimal]),
        "header": rng.choice(["brackets", "square", "bare", "units row", "groups"]),
        "case": rng.choice([str, str, str.upper, str.lower, str.title]),
        "minus": rng.choice(["-{}", "-{}", "−{}", "({})", "{}-"]),
        "missing": rng.choice(["", "", "NA", ".", "n/a"]),
        "answers": rng.choice(ANSWERS),
    }
    if about["encoding"] == "cp1252":
        about["thousands"] = about["thousands"].replace("\u202f", " ")
        about["minus"] = about["minus"].replace("−", "-")
    rows = [*rows, total] if total and rng.random() < 0.4 else rows
    table = [_column(each, [row[n] for row in rows], about, rng) for n, each in enumerate(columns)]
    for name in rng.sample(sorted(UNREAD), rng.randint(0, len(UNREAD))):
        table.append((name, "", [UNREAD[name](rng) for _ in rows]))
    if rng.random() < 0.5:
        rng.shuffle(table)
    body = [list(row) for row in zip(*(cells for *_, cells in table), strict=True)]
    if rng.random() < 0.3:
        body.insert(rng.randrange(len(body)), [])
    titles = [[title] for title in rng.sample(TITLES, rng.randint(0, 2))]
    notes = [[note] for note in rng.sample(FOOTNOTES, rng.randint(0, 2))]
    gap = [[]] * rng.randint(0, 1)
    every = [*titles, *gap, *_header(table, about), *body, *gap, *notes]
    content = as_workbook(every) if about["workbook"] else _as_text(every, about, rng)
    return Saved(content, {".": "point", ",": "comma"}[decimal], about)


def _header(table, about):
    names = [about["case"](name) for name, *_ in table]
    units = [unit for _, unit, _ in table]
    if about["header"] == "units row" and any(units):
        return [names, units]
    pattern = {"square": "{} [{}]", "bare": "{} {}"}.get(about["header"], "{} ({})")
    header = [pattern.format(n, u) if u else n for n, u in zip(names, units, strict=True)]
    groups = [{0: "Details", 2: "Figures"}.get(place, "") for place in range(len(table))]
    return [groups, header] if about["header"] == "groups" else [header]


def _column(column, values, about, rng):
    unit, factor = rng.choice(column.units)
    decimals = rng.choice([None, None, None, 3, "exponent"])
    has_sign = rng.random() < 0.5

    def cell(value):
        if value is None:
            return about["missing"] if column.kind in ("number", "answer") else ""
        if isinstance(value, str):
            return about["case"](value)
        if column.kind == "answer":
            return about["answers"][not value]
        is_percent = column.kind == "share" and has_sign and not unit
        value = float(f"{value * factor * (100 if is_percent else 1):.12g}")
        if about["workbook"] and not about["typed"] and not is_percent:
            return value
        text = _digits(abs(value), None if column.kind == "count" else decimals, about)
        if column.kind == "money" and has_sign:
            text = f"${text}"
        text += "%" if is_percent else ""
        return about["minus"].format(text) if value < 0 else text

    return rng.choice(column.names), unit, list(map(cell, values))


def _digits(value, decimals, about):
    if decimals == "exponent":
        return f"{value:.9E}".replace(".", about["decimal"])
    text = f"{value:,.3f}"
    if not decimals or round(value, 3) != value:
        text = f"{value:,.9f}".rstrip("0").rstrip(".")
    return text.translate({ord(","): about["thousands"], ord("."): about["decimal"]})


def _as_text(rows, about, rng):
    if rng.random() < 0.5:  # as a spreadsheet pads them
        rows = [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]
    writer = csv.writer(
        text := io.StringIO(),
        delimiter=about["delimiter"],
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(rows)
    return text.getvalue().encode(about["encoding"])


def as_workbook(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    sheet = book.create_sheet("Table")
    for row in rows:
        sheet.append([None if cell == "" else cell for cell in row])
    change(sheet)
    book.save(raw := io.BytesIO())
    return raw.getvalue()
