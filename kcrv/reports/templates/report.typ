// The report comes as data. Only formulas are ever evaluated, as `formulas.py` has written them.
#let report = json(bytes(sys.inputs.report))
#let front = report.front
#let rule = 0.6pt

#set document(title: front.running_title, author: front.authors.map(each => each.first()), date: none)
#set text(font: ("Libertinus Serif", "DejaVu Serif", "DejaVu Sans"), size: 11pt, lang: "en", hyphenate: false)
#set par(justify: true, leading: 0.58em, spacing: 0.95em)
#set page(
  paper: "a4",
  margin: (x: 21mm, y: 24mm),
  header: align(center, text(size: 9pt, weight: "bold", fill: rgb("#a3260b"), front.mark)),
  footer: context {
    set text(size: 9pt)
    let page = str(here().page() + report.pages_before)
    let of = if report.is_whole { " of " + str(counter("pages").final().first()) }
    grid(columns: (1fr, auto), gutter: 1em, front.running_title, "Page " + page + of)
    counter("pages").step()
  },
)
#show heading: set block(above: 1.5em, below: 0.85em)
#show heading.where(level: 1): set text(size: 13pt)
#show heading.where(level: 2): set text(size: 11pt)
#show math.equation: set text(size: 0.955em)

#let anchor(key) = if key != "" [#metadata(none)#label(key)]

#let inline(pieces) = for piece in pieces {
  show regex("\\b\\w{1,5}/\\w{1,5}\\b"): box // a unit is not broken at its slash
  if type(piece) == str { piece } else if "key" in piece {
    if report.is_whole { link(label(piece.key), piece.label) } else { piece.label }
  } else if "typst" in piece {
    math.equation(eval(piece.typst, mode: "math"))
  } else {
    let run = if piece.italic { emph(piece.text) } else { piece.text }
    if piece.bold { run = strong(run) }
    if piece.code { run = text(font: "DejaVu Sans Mono", size: 0.8em, run) }
    if piece.script == "sub" { sub(typographic: false, size: 0.7em, run) }
    else if piece.script == "sup" { super(typographic: false, size: 0.7em, run) }
    else { run }
  }
}

// A line must not break at the hyphens of a flag.
#let unbroken-words(lines) = lines.split("\n").map(line => line.split(" ").map(box).join(" ")).join(linebreak())

#let facts(items) = {
  set text(size: 9.5pt)
  set par(justify: false)
  grid(columns: (auto, 1fr), column-gutter: 1.2em, row-gutter: 0.6em, ..items.flatten())
}

#let caption(kind, item) = {
  set text(size: 9.5pt)
  if item.at("continues", default: false) [#strong(kind + " " + item.number), continued.] else {
    if item.number != "" [#strong(kind + " " + item.number + ".") ]
    inline(item.caption)
  }
}

// A cell is its text; or its pieces; or its whole part, the rest, and whether it stands out.
#let cell(item, j, entry) = if type(entry) == str { entry } else if type(entry) == dictionary {
  inline(entry.pieces)
} else {
  let (whole, rest, marked) = entry
  let figure = whole + if item.tails.at(j) > 0 { box(width: item.tails.at(j) * 1em, align(left, rest)) }
  if marked { strong(figure) } else { figure }
}

#let tabulate(item) = block(width: 100%, breakable: not item.is_short, above: 1.4em, below: 1.4em, {
  block(sticky: true, below: 0.6em, anchor(item.key) + caption("Table", item))
  set text(size: item.size * 1pt)
  set par(justify: false, leading: 0.45em)
  let lines = if item.groups == () { 1 } else { 2 }
  let pad(y) = if item.is_dense and not item.paired and y >= lines { 0.25em } else { 0.36em }
  let gap(y) = if item.paired and y >= lines { calc.rem(y - lines, 2) } else { none }
  align(center, table(
    columns: item.widths.map(each => each * 1em),
    inset: (x, y) => (x: 0.45em, left: if x > 0 and x in item.words { 1em } else { 0.45em }, top: if gap(y) == 1 { 0.15em } else { pad(y) }, bottom: if gap(y) == 0 { 0.15em } else { pad(y) }),
    align: (x, y) => (if x in item.words { left } else { right }) + (if y < lines { bottom } else { top }),
    stroke: none,
    fill: (x, y) => if item.paired and y >= lines and calc.rem(y - lines, 4) >= 2 { luma(243) },
    table.header(
      table.hline(stroke: rule),
      ..item.groups.map(((title, span)) => table.cell(
        colspan: span, align: center + bottom, inset: (left: 0.9em, right: 0.3em, top: 0.36em, bottom: 0em),
        if title != () { block(width: 100%, stroke: (bottom: 0.3pt), inset: (bottom: 0.35em), inline(title)) },
      )),
      ..item.headers.map(inline),
      table.hline(stroke: 0.4pt),
    ),
    ..item.rows.map(row => row.enumerate().map(((j, entry)) => cell(item, j, entry))).flatten(),
    table.hline(stroke: rule),
  ))
})

#let picture(item) = block(width: 100%, breakable: false, above: 1.4em, below: 1.4em, {
  anchor(item.key)
  layout(room => {
    let source = bytes(item.svg)
    let natural = measure(image(source, format: "svg"))
    let scale = calc.min(1, room.width / natural.width, 220mm / natural.height)
    align(center, image(source, format: "svg", width: scale * natural.width, alt: item.alt))
  })
  block(above: 0.6em, caption("Figure", item))
})

#let formula(item) = anchor(item.key) + math.equation(
  block: true, numbering: _ => text(font: "Libertinus Serif", size: 11pt, "(" + item.number + ")"),
  eval(item.typst, mode: "math"),
)

#let reference(item) = block(spacing: 0.7em, grid(
  columns: (2em, 1fr),
  anchor(item.key) + "[" + item.number + "]",
  par(justify: false, item.text.trim(".", at: end) + "." + if item.doi != "" [ #link("https://doi.org/" + item.doi, box("doi:" + item.doi))]),
))

#let indented(item) = block(spacing: 0.75em, grid(
  columns: (1.6em * item.depth, 1fr),
  pad(right: 0.5em, align(right, item.marker)), par(inline(item.text)),
))

#let numbered(section) = if section.prefix != "" { section.prefix + h(0.7em) } + section.title

#if report.pages_before == 0 {
  align(center, {
    set par(justify: false)
    v(1.5em)
    block(text(size: 20pt, weight: "bold", front.designation))
    if front.title != "" { block(text(size: 15pt, weight: "bold", front.title)) }
    let when = (if front.status != "" { strong(front.status) }, if front.date != "" { front.date })
    block(above: 1.4em, when.filter(each => each != none).join(", "))
    block(above: 1.4em, front.authors.map(((name, number)) => box(name + super(typographic: false, number))).join(", "))
    for (n, institute) in front.institutes.enumerate(start: 1) {
      block(spacing: 0.55em, text(size: 9.5pt, if front.institutes.len() > 1 [#super(typographic: false, str(n)) ] + emph(institute)))
    }
  })
  if front.facts != () { v(0.5em) + facts(front.facts) }
  if front.abstract != () {
    heading(outlined: false, bookmarked: true, "Abstract")
    for each in front.abstract { par(inline(each)) }
  }
  if report.contents != () {
    if report.is_whole { outline(title: "Contents", indent: 1.2em) } else {
      heading("Contents")
      report.contents.map(numbered).join(linebreak())
    }
    pagebreak(weak: true)
  }
}

#for section in report.sections {
  if section.title != "" { heading(level: section.level, numbered(section)) + anchor(section.key) }
  for (n, item) in section.blocks.enumerate() {
    let next = section.blocks.at(n + 1, default: (kind: "")).kind
    if item.kind == "Paragraph" and item.depth > 0 { indented(item) }
    else if item.kind == "Paragraph" {
      // A sentence stays with the formula that ends it, and a section's first one with its table.
      let leads = item.is_heading or next in ("Formula", "Command") or (n == 0 and next == "Table")
      if item.is_heading { v(0.4em) }
      if leads { block(sticky: true, par(inline(item.text))) } else { par(inline(item.text)) }
    }
    else if item.kind == "Facts" { facts(item.items) }
    else if item.kind == "Command" { pad(left: 1em, par(justify: false, text(font: "DejaVu Sans Mono", size: 8.5pt, unbroken-words(item.text)))) }
    else if item.kind == "Formula" { formula(item) }
    else if item.kind == "Reference" { reference(item) }
    else if item.kind == "Table" { tabulate(item) }
    else { picture(item) }
  }
}
