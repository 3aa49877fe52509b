#let report = json(bytes(sys.inputs.report))
#let cover = report.cover
#let (navy, grey) = (rgb("#12395b"), rgb("#4d5b69"))

#set document(title: cover.designation, date: none)
#set text(font: "DejaVu Sans", size: 9pt, lang: "en")
#set page(paper: "a4", margin: 20mm, footer: context {
  set text(size: 7pt, fill: grey)
  grid(
    columns: (1fr, auto), gutter: 1em,
    (cover.designation, cover.subtitle).filter(part => part != "").join(" · "),
    if report.is_whole { counter(page).display("1 / 1", both: true) } else { str(here().page() + report.pages_before) },
  )
})
#show heading: set text(fill: navy)
#show heading: set block(above: 1.5em, below: 0.8em)

#let facts(items) = grid(
  columns: (auto, 1fr), column-gutter: 1.2em, row-gutter: 0.6em,
  ..items.map(((name, value)) => (text(fill: grey, name), text(value))).flatten(),
)

#let tabulate(item) = {
  block(sticky: true, above: 1.4em, below: 0.5em, text(size: 8pt, fill: grey, item.caption))
  set text(size: item.size * 1pt)
  table(
    columns: item.headers.len(),
    inset: (x: 4pt, y: 3pt),
    align: (x, y) => (if x in item.words { left } else { right }) + (if y == 0 { bottom } else { top }),
    stroke: (x, y) => (bottom: if y == 0 { 0.8pt + navy } else { 0.3pt + luma(215) }),
    table.header(..item.headers.map(strong)),
    ..item.rows.map(row => row.map(((cell, marked)) => if marked { strong(cell) } else { cell })).flatten(),
  )
}

#let picture(item) = block(breakable: false, above: 1.4em, layout(room => {
  let source = bytes(item.svg)
  let natural = measure(image(source, format: "svg"))
  let scale = calc.min(1, room.width / natural.width, 225mm / natural.height)
  image(source, format: "svg", width: scale * natural.width, alt: item.caption)
  text(size: 8pt, fill: grey, item.caption)
}))

#if report.pages_before == 0 {
  block(text(size: 17pt, weight: "bold", fill: navy, cover.designation))
  block(text(size: 11pt, fill: grey, cover.subtitle))
  facts(cover.facts)
}

#for section in report.sections {
  if section.title != "" { heading(level: section.level, section.title) }
  for item in section.blocks {
    if item.kind == "Paragraph" { par(item.text) }
    else if item.kind == "Facts" { facts(item.items) }
    else if item.kind == "Table" { tabulate(item) }
    else { picture(item) }
  }
}
