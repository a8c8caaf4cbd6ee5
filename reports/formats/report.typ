// Every string from `doc` is shown as it is. None is evaluated.
#let doc = json(bytes(sys.inputs.document))
#let (ink, blue, grey, orange) = ("#1c2733", "#0b62a4", "#566573", "#d55e00").map(rgb)

#set document(title: doc.title + ": " + doc.kind)
#set text(font: "DejaVu Sans", size: 9pt, fill: ink, ligatures: false)
#set par(leading: 0.6em, spacing: 1em)
#set page(
  paper: "a4",
  margin: (x: 45pt, top: 45pt, bottom: 55pt),
  footer: context text(7pt, grey, doc.kind + h(1fr) + counter(page).display("1 of 1", both: true)),
)
#show heading.where(level: 1): it => block(
  above: 2em, below: 0.9em, width: 100%, sticky: true,
  stroke: (top: 1.2pt + ink), inset: (top: 8pt), text(12.5pt, it.body),
)
#show heading.where(level: 2): it => block(above: 1.5em, below: 0.7em, sticky: true, text(9pt, it.body))

// A word that is too long for its place may break anywhere.
#let breakable(word) = word.text.clusters().map(box).join()
#show regex("\S{45,}"): breakable
#show table: it => { show regex("\S{19,}"): breakable; it }

// A sign stays with its figure.
#show regex("[−+][$€£¥][0-9,.]+[A-Za-z]*|± [0-9,.]*[0-9]"): box

#let titled(title) = if title != "" { heading(level: 2, title) }
#let note(words) = if words != "" { block(above: 0.7em, text(7.5pt, grey, words)) }
#let figure-of(cell, size) = {
  cell.mean
  if cell.error != "" { text(size, grey, weight: "regular", " " + box(cell.error)) }
}

#let table-of(it) = {
  set text(it.size * 1pt)
  table(
    columns: it.widths.map(width => width * 1fr),
    align: (x, y) => (if x < it.text_columns { left } else { right }) + (if y == 0 { bottom } else { top }),
    inset: (x: 0.45em, y: 0.45em),
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt + grey } else { 0.4pt + rgb("#dde3e9") }),
    table.header(..it.columns.map(column => text(grey, column))),
    ..it.rows.flatten().map(cell => table.cell(breakable: cell.mean.len() > 600, figure-of(cell, 0.8em))),
  )
}

#let shown(it) = if it.kind == "Paragraph" {
  if it.tone == "note" { note(it.text) }
  else if it.tone == "lead" { block(text(12pt, it.text)) }
  else if it.tone == "warning" {
    block(width: 100%, inset: 7pt, fill: rgb("#fdf1e7"), stroke: (left: 2.5pt + orange), text(8.5pt, it.text))
  } else { block(it.text) }
} else if it.kind == "Points" {
  titled(it.title)
  list(spacing: 0.8em, ..it.items)
} else if it.kind == "Terms" {
  titled(it.title)
  for (term, meaning) in it.items { note(text(weight: "bold", term + ". ") + meaning) }
} else if it.kind == "Figures" {
  block(above: 1.2em, below: 1.2em, breakable: false, grid(
    columns: (1fr,) * calc.min(it.items.len(), if it.items.len() > 4 { 3 } else { 4 }),
    gutter: 6pt, inset: 7pt, fill: rgb("#eef4f9"),
    ..it.items.map(item => text(7.5pt, grey, item.label) + linebreak() + text(13pt, weight: "bold", figure-of(item, 8pt))),
  ))
} else if it.kind == "Chart" {
  block(breakable: false, above: 1.5em, {
    titled(it.title)
    let drawn = image.with(bytes(it.svg), format: "svg", alt: it.title)
    context if measure(drawn(width: 505pt)).height > 640pt { drawn(height: 640pt) } else { drawn(width: 100%) }
    note(it.note)
  })
} else if it.kind == "Table" {
  block(breakable: it.rows.len() > 12, above: 1.5em, { titled(it.title); table-of(it); note(it.note) })
} else if it.kind == "Listing" {
  pdf.attach(it.name, bytes(it.text), relationship: "source", description: it.title)
  note(it.title + " is attached to this PDF as " + it.name + ". Fuller tables are in the HTML report and the workbook.")
}

// Content that would just run over the page is set smaller, though never too small to read.
#let on-one-page(body) = context {
  let height(share) = measure(block(width: 505pt / share, body)).height
  let share = (1, 0.96, 0.92, 0.88, 0.84, 0.8).find(share => share * height(share) <= 740pt)
  if share in (1, none) { body } else {
    let whole = block(width: 505pt / share, height: height(share), breakable: false, body)
    place(top + left, scale(share * 100%, origin: top + left, place(top + left, whole)))
  }
}

#let first = {
  text(8pt, blue, weight: "bold", tracking: 0.06em, upper(doc.kind))
  block(above: 0.8em, below: 1.2em, text(16pt, weight: "bold", doc.title))
  for it in doc.first { shown(it) }
}
#if doc.stands_alone { on-one-page(first); pagebreak() } else { first }
#for section in doc.sections {
  heading(section.title)
  for it in section.blocks { shown(it) }
}
