// The PDF. formats/pdf.py makes the data, and typesetting.py writes the files that this reads.
// Strings from the data are placed as they are: nothing here may evaluate one.
#let data = json("data.json")
#let sans = json("families.json")
#let serif = ("Libertinus Serif", ..sans)
#let (main, tint, ink, muted, faint) = ("main", "tint", "ink", "muted", "faint").map(name => rgb(data.colours.at(name)))
#let width = data.width * 1pt
#let (paper-width, paper-height) = if data.paper == "a4" { (210mm, 297mm) } else { (8.5in, 11in) }
#let margin = (x: (paper-width - width) / 2, top: 44pt, bottom: 52pt)
#let page-height = paper-height - margin.top - margin.bottom
#let (first-side, last-side) = if data.direction == "rtl" { (right, left) } else { (left, right) }
#let file(index) = read("picture-" + str(index), encoding: none)

#set document(title: data.title, description: if data.subtitle != "" { data.subtitle }, date: none)
#set text(font: serif, size: 10.5pt, fill: ink, lang: data.language, region: data.region)
#set text(dir: if data.direction == "rtl" { rtl } else { ltr })
#set par(leading: 0.55em, spacing: 0.9em)
#set page(paper: data.paper, margin: margin, footer-descent: 16pt, footer: context {
  set text(font: sans, size: 6.5pt, fill: muted)
  grid(
    columns: (1fr, 3em), align: (start, end), stroke: (top: 0.4pt + faint), inset: (top: 5pt),
    data.footer, counter(page).display(),
  )
})
// As content, the mark would fall within a table that runs over the page, which PDF/UA forbids.
#set page(foreground: if data.draft_mark != "" {
  pdf.artifact(rotate(-30deg, text(font: sans, size: 34pt, weight: "bold", fill: rgb("#b0002040"), data.draft_mark)))
})
#show heading: set text(fill: main)
#show heading.where(level: 1): set text(size: 20pt)
#show heading.where(level: 1): set block(above: 28pt, below: 12pt)

// Blocks

#let small(size, body, ..look) = text(font: sans, size: size, ..look, body)
#let caption(title, size: 8pt) = if title != "" {
  block(sticky: true, above: 0pt, below: 5pt, par(small(size, title, weight: "bold")))
}
#let notes(lines) = if lines.len() > 0 {
  set par(leading: 0.45em, spacing: 0.55em)
  block(above: 6pt, breakable: false, small(6.3pt, lines.map(par).join(), fill: muted))
}
#let drawing(picture, scale) = image(
  file(picture.index), format: "svg", alt: picture.alt,
  width: scale * picture.width * 1pt, height: scale * picture.height * 1pt,
)

#let paragraph(item, level) = {
  if item.heading != "" {
    show heading: set text(size: 11.5pt)
    show heading: set block(above: 14pt, below: 6pt)
    heading(level: level + 1, outlined: false, bookmarked: false, item.heading)
  }
  par(item.text)
}

#let tiles(item) = block(above: 14pt, below: 16pt, breakable: false, grid(
  columns: (1fr,) * calc.min(4, item.tiles.len()), gutter: 8pt, inset: (x: 9pt, y: 10pt),
  fill: tint, stroke: (top: 2pt + main),
  ..item.tiles.map(tile => {
    set par(leading: 0.45em, spacing: 7pt)
    let size = if tile.value.clusters().len() > 9 { 15pt } else { 24pt }
    // Labels differ in length. The tallest sets the room for all, so that the numbers stand in a line.
    layout(room => {
      let label(tile) = par(small(7.2pt, tile.label))
      block(height: calc.max(..item.tiles.map(tile => measure(label(tile), width: room.width).height)), label(tile))
    })
    par(text(size: size, weight: "bold", fill: main, top-edge: 17pt, tile.value))
    if tile.detail != "" { par(small(6.5pt, tile.detail, fill: muted)) }
  }),
))

#let findings(item) = block(below: 16pt, list(
  marker: text(fill: main, sym.bullet), spacing: 8pt, body-indent: 7pt,
  ..item.findings.map(finding => {
    if finding.heading != "" { text(fill: main, strong(finding.heading)) + sym.space.en }
    finding.text
  }),
))

#let report-table(item) = block(above: 14pt, below: 14pt, breakable: not item.is_short, {
  caption(item.title)
  set text(font: sans, size: item.size * 1pt)
  set par(leading: 0.45em)
  let head(body, ..look) = table.cell(fill: tint, ..look, text(weight: "bold", body))
  let between = if item.is_stacked { linebreak() } else { " " }
  let cell((words, limits, rows)) = {
    let body = if limits == "" { words } else { text(dir: ltr, words + between + text(fill: muted, limits)) }
    if rows == 1 { body } else { table.cell(rowspan: rows, breakable: false, body) }
  }
  let over = item.spans.map(((words, span)) => head(
    words, colspan: span, align: center + bottom, stroke: if words != "" { (bottom: 0.4pt + muted) },
  ))
  let rule = table.hline(stroke: 0.4pt + faint)
  table(
    columns: item.widths.map(width => width * 1pt), stroke: none, inset: (x: data.pad * 1pt, y: 2.85pt),
    align: item.is_text.map(is-text => if is-text { first-side } else { last-side }),
    table.header(
      table.hline(stroke: 0.9pt + main), ..over,
      ..item.headings.zip(item.is_text).map(((words, is-text)) => head(words, align: bottom + if is-text { first-side } else { last-side })),
      table.hline(stroke: 0.4pt + main),
    ),
    ..for part in item.parts {
      if part.heading != "" {
        let words = text(weight: "bold", fill: main, part.heading)
        (table.header(level: 2, table.cell(colspan: item.widths.len(), align: start, inset: (top: 8pt), words), rule),)
      }
      for row in part.rows { if row.ruled { (rule,) } + row.cells.map(cell) }
    },
    table.hline(stroke: 0.6pt + main),
  )
  notes(item.notes)
})

#let figures(item, scale) = for (number, picture) in item.pictures.enumerate(start: 1) {
  block(above: 14pt, below: 14pt, breakable: false, {
    caption(picture.title)
    drawing(picture, scale)
    if number == item.pictures.len() { notes(item.notes) }
  })
}

#let gallery(item, scale) = block(above: 14pt, {
  grid(columns: (1fr, 1fr), column-gutter: 16pt, row-gutter: 11pt, ..item.pictures.map(picture => block(breakable: false, {
    caption(picture.title, size: 7.5pt)
    drawing(picture, scale)
  })))
  notes(item.notes)
})

#let blocks(items, level, scale: 1) = for item in items {
  if item.kind == "paragraph" { paragraph(item, level) }
  else if item.kind == "tiles" { tiles(item) }
  else if item.kind == "findings" { findings(item) }
  else if item.kind == "table" { report-table(item) }
  else if item.kind == "figure" { figures(item, scale) }
  else { gallery(item, scale) }
}

// The height of a section's figures, which is all that can give way when its page is too full.
#let drawn-height(items) = items.map(item => {
  let rows = item.at("pictures", default: ()).chunks(if item.kind == "gallery" { 2 } else { 1 })
  rows.map(row => calc.max(..row.map(picture => picture.height))).sum(default: 0)
}).sum(default: 0) * 1pt

// Figures shrink by up to a quarter to keep a section on its page. If that is not enough, it runs on at full size.
#let one-page(section, level, opening: none) = {
  pagebreak(weak: true)
  show heading.where(level: 2, outlined: true): set text(size: 18pt)
  show heading.where(level: 2, outlined: true): set block(above: 14pt, below: 11pt)
  let top = opening + heading(level: level, section.title)
  top
  let (body, drawn) = (blocks(section.items, level), drawn-height(section.items))
  if drawn == 0pt { body } else {
    context {
      let over = measure(top + body, width: width).height + 4pt - page-height
      if over <= 0pt or over > drawn / 4 { body } else { blocks(section.items, level, scale: 1 - over / drawn) }
    }
  }
  pagebreak(weak: true)
}

// The cover

#page(footer: none, margin: 0pt, {
  let side = margin.x + 12pt
  block(width: 100%, height: 130pt, inset: (x: side), spacing: 0pt, if data.logo != none {
    let logo = image.with(file(0), alt: data.logo)
    align(horizon, context {
      let size = measure(logo())
      logo(width: calc.min(230pt, 62pt * (size.width / size.height)))
    })
  })
  block(width: 100%, fill: main, inset: (x: side, top: 130pt, bottom: 40pt), spacing: 0pt, {
    set text(fill: white)
    set par(leading: 0.45em)
    show title: set text(size: if data.title.clusters().len() > 70 { 26pt } else { 36pt }, weight: "bold")
    title(data.title)
    if data.subtitle != "" { block(above: 20pt, par(text(size: 17pt, data.subtitle))) }
  })
  block(width: 100%, inset: (x: side, top: 32pt), spacing: 0pt, text(size: 13pt, data.scope.map(par).join()))
  v(1fr)
  block(width: 100%, inset: (x: side, top: 20pt, bottom: 48pt), spacing: 0pt, {
    if data.notice != "" {
      block(width: 100%, fill: rgb("#fdf6e7"), stroke: (left: 2pt + rgb("#e69f00")), inset: 8pt, par(small(8pt, data.notice)))
    }
    if data.footer != data.title { block(above: 16pt, par(small(8pt, data.footer, fill: muted))) }
  })
})

// The contents, and where the report came from

#{
  heading(outlined: false, bookmarked: true, data.words.contents)
  set outline.entry(fill: text(fill: muted, repeat(gap: 0.3em, ".")))
  show outline.entry.where(level: 1): set block(above: 11pt)
  show outline.entry.where(level: 1): set text(weight: "bold", size: 11.5pt)
  show outline.entry.where(level: 2): set block(above: 7pt)
  outline(title: none, depth: 2, indent: 14pt)
  v(1fr)
  if data.about.len() > 0 {
    block(above: 28pt, breakable: false, {
      caption(data.words.about, size: 7.5pt)
      set text(font: sans, size: 6.8pt, fill: muted)
      grid(columns: (auto, 1fr), column-gutter: 12pt, row-gutter: 5pt, ..data.about.flatten())
    })
  }
  pagebreak()
}

// The sections

#for section in data.sections {
  let shares = section.shares_first_page
  let whole = heading(section.title) + blocks(section.items, 1)
  if section.own_page and not shares { one-page(section, 1) } else if not shares { whole }
  for (number, part) in section.pages.enumerate() { one-page(part, 2, opening: if shares and number == 0 { whole }) }
}
