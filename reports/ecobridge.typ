// One style for the PDF of both Quarto and pandoc.
#set par(justify: true, leading: 0.6em)
#set text(hyphenate: false)
#show heading.where(level: 1): set text(size: 12.5pt)
#show heading.where(level: 2): set text(size: 11pt)
#show heading: set block(above: 1.5em, below: 0.8em)
#show link: set text(fill: rgb("#005a8c"))
#show raw: set text(size: 8pt)
#show figure: set block(above: 1.3em, below: 1.3em)
#show figure.caption: set text(size: 9pt)
#show figure.caption: it => block(width: 100%, sticky: it.position == top, align(left, it))
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.where(kind: table): set block(breakable: true)
#show figure.where(kind: "quarto-float-tbl"): set block(breakable: true)
#set table(
  inset: (x: 5pt, y: 4pt),
  stroke: (_, y) => (top: if y == 0 { 0.9pt } else if y > 1 { 0.3pt + luma(215) }, bottom: 0.9pt),
)
#set table.hline(stroke: 0.5pt)
#set table.cell(breakable: false)
#show table: set text(size: 9pt)
#show table: set par(justify: false)
#show table.cell.where(y: 0): set text(weight: "bold")
// A very long name may break anywhere, so that it cannot run into the next column.
#show table.cell: it => {
  show regex("[\w.]{22,}"): word => word.text.clusters().map(box).join()
  it
}
// A figure of many subgroups shrinks to fit its page.
#show image: it => layout(size => {
  let height = measure(it, width: size.width).height
  if height > 22cm { scale(22cm / height * 100%, reflow: true, box(width: size.width, it)) } else { it }
})
