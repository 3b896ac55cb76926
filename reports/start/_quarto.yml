project:
  output-dir: output
format:
  html:
    embed-resources: true
    html-math-method: mathml
    format-links: false
  typst:
    papersize: a4
    fontsize: 10pt
    margin:
      x: 2cm
      y: 2cm
  docx: default
execute:
  echo: false
