// One style for the PDF of both Quarto and pandoc.
#set par(justify: true, leading: 0.6em)
#set text(hyphenate: false)
#show heading.where(level: 1): set text(size: 12.5pt)
#show heading.where(level: 2): set text(size: 11pt)
#show heading: set block(above: 1.5em, below: 0.8em)
#show link: set text(fill: rgb("#005a8c"))
#show raw: set text(size: 8pt)
#show raw.where(block: true): set par(justify: false)
#show figure: set block(above: 1.3em, below: 1.3em)
#show figure.caption: set text(size: 0.86em)
#show figure.caption: it => block(width: 100%, sticky: it.position == top, align(left, it))
#show figure.where(kind: table): set figure.caption(position: top)
// Only a long table may split across pages.
#let tables = figure.where(kind: table).or(figure.where(kind: "quarto-float-tbl"))
#show tables: set block(breakable: true)
#show tables: it => context block(breakable: measure(it, width: 17cm).height > 11cm, it)
#set table(
  inset: (x: 5pt, y: 4pt),
  stroke: (_, y) => (top: if y == 0 { 0.9pt } else if y > 1 { 0.3pt + luma(215) }, bottom: 0.9pt),
)
#set table.hline(stroke: 0.5pt)
#set table.cell(breakable: false)
#show table: set text(size: 0.86em)
#show table: set par(justify: false)
#show table.cell.where(y: 0): set text(weight: "bold")
// A very long name may break anywhere, so that it cannot run into the next column.
#let long-name = regex("[\w.]{22,}")
#show table.cell: it => {
  show long-name: word => word.text.clusters().map(box).join()
  it
}
// A figure of many subgroups shrinks to fit its page.
#show image.where(width: 100%): it => layout(size => {
  let height = measure(it, width: size.width).height
  if height > 22cm { scale(22cm / height * 100%, reflow: true, box(width: size.width, it)) } else { it }
})
#show <forest>: set table(inset: (x: 3pt, y: 2.5pt))
#show <forest>: set table.cell(align: horizon)
#show <forest>: it => {
  show regex("[\w.]{16,}"): word => word.text.clusters().map(box).join()
  it
}
#show <forest>: set image(width: 100%)
// The summary is set in the largest type that keeps it on page one. If none does, it runs on.
#show <first-page>: it => context {
  let room = 29.7cm - 2.1cm - here().position().y
  let sized(size) = {
    set text(size: size)
    set par(justify: false, leading: 0.5em, spacing: 0.8em)
    show heading: set block(above: 1em, below: 0.55em)
    show figure: set block(above: 0.9em, below: 0.7em)
    show table: block.with(breakable: false)
    it
  }
  let fitting = (10.5pt, 10pt, 9.5pt, 9pt, 8.5pt, 8pt).find(size => measure(sized(size), width: 17cm).height <= room)
  if fitting == none { sized(9.5pt) } else { block(height: room, sized(fitting)) }
}
