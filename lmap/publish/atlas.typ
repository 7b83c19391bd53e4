// A document as a book or as a brief, or one map alone. typesetting.py writes data.json and the pictures.
#let data = json("data.json")
#let (ink, grey, faint, navy) = ("#1c2530", "#5b6672", "#d9dee3", "#12344d").map(rgb)

#set document(title: data.title, author: if data.author == "" { () } else { data.author }, date: none)
#set text(font: data.fonts, lang: data.language, fill: ink)

// Maps. Their lengths are inches from the top left, before the paper's zoom.

#let artwork(pieces, inch) = for piece in pieces {
  let picture = image(
    piece.file,
    width: piece.width * inch,
    height: piece.height * inch,
    fit: "stretch",
    scaling: if piece.sharp { "pixelated" } else { auto },
  )
  place(top + left, dx: piece.left * inch, dy: piece.top * inch, picture)
}

#let mark(it, zoom) = {
  let inch = zoom * 1in
  if "text" in it {
    let words = text(
      it.text,
      size: it.size * zoom * 1pt,
      fill: rgb(it.colour),
      weight: if it.bold { "bold" } else { "regular" },
      top-edge: "baseline",
    )
    return place(top + left, dx: it.x * inch, dy: it.y * inch, box(width: 100 * inch, words))
  }
  let points = it.points.map(((x, y)) => (x * inch, y * inch))
  let pen = it.weight * zoom * 1pt + rgb(it.stroke)
  if it.diameter > 0 {
    let (radius, (x, y)) = (it.diameter * inch / 2, points.first())
    place(top + left, dx: x - radius, dy: y - radius, circle(radius: radius, fill: rgb(it.fill), stroke: pen))
  } else if it.fill == "" {
    place(top + left, line(start: points.first(), end: points.last(), stroke: pen))
  } else {
    place(top + left, polygon(fill: rgb(it.fill), stroke: pen, ..points))
  }
}

#let map-page(it, before: none, foreground: none) = {
  let (width, height, zoom) = it.paper
  page(width: width * zoom * 1in, height: height * zoom * 1in, margin: 0pt, foreground: foreground, {
    before
    artwork(it.art, zoom * 1in)
    for one in it.marks { mark(one, zoom) }
  })
}

// The book. Its text is set as on A4 and enlarged with the paper.

#let (width, height) = (data.paper.width, data.paper.height).map(side => side * data.paper.zoom * 1in)
#let point = if data.paper.zoom == 1 { 1pt } else { width / 595.3 }

#let cell(it, left-aligned) = table.cell(
  fill: if it.shade != "" { rgb(it.shade) },
  align: horizon + if left-aligned { left } else { right },
  text(it.text, weight: if it.strong { "bold" } else { "regular" }),
)

#let text-table(it) = {
  block(sticky: true, above: 1.6em, below: 0.7em, text(it.caption, size: 8 * point, weight: "bold"))
  set text(size: if it.heads.len() > 10 or it.widths.sum() > 60 { 6.5 } else { 7.5 } * point)
  set par(leading: 0.45em)
  let heads = it.heads.map(head => (text: head, strong: true, shade: "#eef2f5"))
  let row(cells) = cells.enumerate().map(((n, one)) => cell(one, n < it.words))
  block(below: 1.8em, breakable: it.rows.len() > 12, table(
    columns: it.widths.map(share => share * 1fr),
    inset: (x: 0.45em, y: if "brief" in data { 0.4em } else { 0.5em }),
    stroke: (_, _) => (bottom: 0.4 * point + faint),
    table.header(..row(heads)),
    ..it.rows.map(row).flatten(),
  ))
}

#let passage(it) = if it.type == "heading" {
  heading(level: 2, it.text)
} else if it.type == "headline" {
  par(leading: 0.5em, text(it.text, size: 15 * point, weight: "bold", fill: navy))
} else if it.type == "note" {
  par(text(it.text, size: 7.5 * point, fill: grey))
} else if it.type == "notice" {
  block(fill: rgb("#fdf0cf"), inset: 0.9em, width: 100%, it.text)
} else if it.type == "text" {
  par(it.text)
} else if it.type == "bullets" {
  set text(size: 7.5 * point, fill: grey) if it.small
  list(spacing: 0.95em, ..it.items)
} else if it.type == "table" {
  text-table(it)
} else if it.type == "chart" {
  block(breakable: false, above: 1.2em, below: 1.6em, {
    image(it.file, width: 100%, alt: it.caption)
    v(0.4em, weak: true)
    text(it.caption, size: 7.5 * point, fill: grey)
  })
}

// The few lines between a heading and a chart stay on the chart's page, and so does the heading.
#let passages(all) = for (n, one) in all.enumerate() {
  let opens = n == 0 or all.at(n - 1).type == "heading"
  let before-chart = n + 1 < all.len() and all.at(n + 1).type == "chart"
  if one.type == "text" and opens and before-chart { block(sticky: true, passage(one)) } else { passage(one) }
}

#let cover(it) = page(margin: 0pt, foreground: none, {
  let side = 52 * point
  grid(
    columns: 100%,
    rows: (auto, 1fr, auto, auto),
    block(width: 100%, fill: navy, inset: (x: side, top: 54 * point, bottom: 30 * point), {
      set text(fill: white)
      set par(leading: 0.5em)
      text(data.title, size: if data.title.clusters().len() > 70 { 18 } else { 26 } * point, weight: "bold")
      v(16 * point, weak: true)
      text(it.subtitle, size: 12 * point)
    }),
    block(width: 100%, height: 100%, inset: (x: side - 14 * point, top: 20 * point), layout(room => {
      let inch = calc.min(room.width / it.width, room.height / it.height)
      set align(center)
      v((room.height - it.height * inch) / 2)
      block(width: it.width * inch, height: it.height * inch, below: 0pt, artwork(it.art, inch))
    })),
    block(width: 100%, inset: (x: side), block(width: 100%, height: it.key.height * 72 * point, {
      for one in it.key.marks { mark(one, point / 1pt) }
    })),
    block(width: 100%, inset: (x: side, top: 12 * point, bottom: 34 * point), grid(
      columns: (1fr, auto),
      column-gutter: 20 * point,
      align: horizon,
      {
        if data.author != "" { par(text(data.author, size: 12 * point, weight: "bold")) }
        par(text(it.credit, size: 7 * point, fill: grey))
      },
      if it.logo != none { image(it.logo, width: 130 * point, height: 56 * point, fit: "contain") },
    )),
  )
})

#let folio = context place(bottom + right, dx: -36 * point, dy: -17 * point, text(
  size: 7 * point,
  fill: grey,
  [#data.running · #counter(page).display()],
))

#let atlas-link() = if data.atlas != none {
  block(above: 2em, link(data.atlas.last(), text(data.atlas.first(), fill: navy) + sym.space + sym.arrow.r))
}

#let text-pages(body) = {
  set page(width: width, height: height, margin: (x: 48 * point, y: 54 * point), foreground: folio)
  set text(size: 9 * point)
  set par(leading: 0.7em)
  show heading: set text(fill: navy)
  show heading.where(level: 1): set text(size: 14 * point)
  show heading.where(level: 1): set block(above: 1.8em, below: 0.9em)
  show heading.where(level: 2): set text(size: 10.5 * point)
  show heading.where(level: 2): set block(above: 1.7em, below: 0.9em)
  body
}

#let brief(it) = text-pages({
  block(width: 100%, fill: navy, inset: 14 * point, below: 1.6em, grid(
    columns: (1fr, auto),
    column-gutter: 14 * point,
    align: horizon,
    {
      set text(fill: white)
      set par(leading: 0.5em)
      text(data.title, size: 16 * point, weight: "bold")
      v(9 * point, weak: true)
      text(it.subtitle, size: 10 * point)
    },
    if it.logo != none {
      block(fill: white, inset: 4 * point, image(it.logo, width: 90 * point, height: 34 * point, fit: "contain"))
    },
  ))
  if data.author != "" { par(text(data.author, weight: "bold")) }
  for section in data.sections {
    if section.title != "" { heading(section.title) }
    passages(section.passages)
  }
  atlas-link()
  par(text(it.credit, size: 7 * point, fill: grey))
})

#let book() = text-pages({
  show outline.entry.where(level: 1): set text(weight: "bold")
  show outline.entry.where(level: 1): set block(above: 1.3em)
  show outline.entry: it => link(it.element.location(), it.indented(none, it.inner()))

  cover(data.cover)
  outline(title: data.contents, indent: 1.2em)
  atlas-link()
  pagebreak()
  for section in data.sections {
    if section.maps.len() == 0 {
      heading(section.title)
    }
    for (n, one) in section.maps.enumerate() {
      // A map letters its own title; these headings are for the contents and the bookmarks.
      let entries = {
        show heading: none
        if n == 0 { heading(section.title) }
        heading(level: 2, one.title)
      }
      map-page(one, before: entries, foreground: folio)
    }
    passages(section.passages)
  }
})

#if "map" in data { map-page(data.map) } else if "brief" in data { brief(data.brief) } else { book() }
