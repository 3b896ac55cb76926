"""The finish of a Word file from either engine: the page, and ruled tables that stay whole."""

import re
import zipfile
from pathlib import Path

_DOCUMENT, _STYLES = "word/document.xml", "word/styles.xml"
_MOST_ROWS_KEPT_WHOLE = 16
# Sizes are in half points, and lengths in twentieths of a point.
_OWN_STYLES = (
    '<w:style w:type="paragraph" w:customStyle="1" w:styleId="FirstPage">'
    '<w:name w:val="First Page"/><w:basedOn w:val="Compact"/><w:rPr>'
    '<w:sz w:val="17"/><w:szCs w:val="17"/></w:rPr></w:style>'
    '<w:style w:type="paragraph" w:customStyle="1" w:styleId="TableText">'
    '<w:name w:val="Table Text"/><w:basedOn w:val="Compact"/><w:rPr>'
    '<w:sz w:val="15"/><w:szCs w:val="15"/></w:rPr>'
    '</w:style><w:style w:type="paragraph" w:customStyle="1" w:styleId="TableTextKept">'
    '<w:name w:val="Table Text Kept"/><w:basedOn w:val="TableText"/><w:pPr><w:keepNext/></w:pPr>'
    "</w:style>"
    '<w:style w:type="paragraph" w:customStyle="1" w:styleId="TableHeading">'
    '<w:name w:val="Table Heading"/><w:basedOn w:val="TableTextKept"/><w:rPr><w:b/></w:rPr>'
    "</w:style>"
)
_RULE = 'w:val="single" w:space="0" w:sz="{}" w:color="{}"'  # in eighths of a point
_BORDERS = (
    f"<w:tblBorders><w:top {_RULE.format(8, '000000')}/><w:bottom {_RULE.format(8, '000000')}/>"
    f"<w:insideH {_RULE.format(2, 'BFBFBF')}/></w:tblBorders>"
)
_HEADER_CELL = (
    f"<w:tcPr><w:tcBorders><w:bottom {_RULE.format(4, '000000')}/></w:tcBorders>"
    '<w:vAlign w:val="bottom"/></w:tcPr>'
)
_CENTRED_CELL = '<w:tcPr><w:vAlign w:val="center"/></w:tcPr>'
# Word leaves no space below a table, and joins two that touch.
_GAP = '<w:p><w:pPr><w:spacing w:after="0" w:line="120" w:lineRule="exact"/></w:pPr></w:p>'
_PAGE = (
    '<w:pgSz w:w="11906" w:h="16838"/><w:pgMar w:top="1020" w:right="1020" w:bottom="1020" '
    'w:left="1020" w:header="500" w:footer="500" w:gutter="0"/>'
)
_SIZES = {  # by what opens a style's definition
    "<w:rPrDefault>": 19,
    'w:styleId="Title"': 36,
    'w:styleId="Subtitle"': 22,
    'w:styleId="Heading1"': 28,
    'w:styleId="Heading2"': 23,
    'w:styleId="VerbatimChar"': 16,
}
_SIZE = re.compile(r'(<w:sz(?:Cs)? w:val=")\d+')
# Quarto puts a captioned table, like a callout, in a frame: a table of one row.
_FRAME_ROW = re.compile(r"<w:tr>(?=\s*<w:tc>(?:(?!</w:tr>).)*?<w:tbl>(.*?)</w:tbl>)", re.DOTALL)
_INNERMOST_TABLE = re.compile(r"<w:tbl>(?:(?!<w:tbl>).)*?</w:tbl>", re.DOTALL)
_COMPACT = re.compile(r'<w:pStyle w:val="Compact"\s*/>')
_PLAIN_CELL = re.compile(r"<w:tcPr\s*/>")
_AFTER_BORDERS = re.compile(r"(?=<w:tblLayout|<w:tblLook)")  # the format fixes the order
_AFTER_TABLE = re.compile(r"</w:tbl>(?=(?:\s|<w:bookmark[^>]*>)*<w:(?:tbl|p)>)")
# Quarto centres all that is in a frame, over each column's own alignment.
_SECOND_ALIGNMENT = re.compile(r'(<w:jc w:val="\w+"\s*/>)\s*<w:jc w:val="center"\s*/>')
_BLANK_LAST_LINE = re.compile(r"(?<=</w:p>)\s*<w:p\s*/>(?=\s*</w:tc>)")
_FIRST_PAGE = re.compile(r'(w:name="first-page".*?)(<w:pStyle w:val="Heading1"\s*/>)', re.DOTALL)
_BODY_STYLE = re.compile(r'<w:pStyle w:val="(?:Compact|BodyText|FirstParagraph)"\s*/>')
_SECTION_END = re.compile(r"</w:sectPr>(?=\s*</w:body>)")


def _table(match: re.Match[str]) -> str:
    rows = match[0].split("</w:tr>")[:-1]
    if len(rows) == 1 or "<w:tblHeader" not in match[0]:  # Quarto's frame for a figure or callout
        return match[0]
    kept = len(rows) - 1 if len(rows) <= _MOST_ROWS_KEPT_WHOLE else 0
    header = _COMPACT.sub('<w:pStyle w:val="TableHeading"/>', rows[0])
    styled = [_AFTER_BORDERS.sub(_BORDERS, _PLAIN_CELL.sub(_HEADER_CELL, header), count=1)]
    for index, row in enumerate(rows[1:], start=1):
        style = f'<w:pStyle w:val="TableText{"Kept" if index < kept else ""}"/>'
        cells = _PLAIN_CELL.sub(_CENTRED_CELL, row) if "<w:drawing>" in row else row
        styled.append(_COMPACT.sub(style, cells))
    return "</w:tr>".join([*styled, "</w:tbl>"])


def _frame_row(match: re.Match[str]) -> str:
    is_short = match[1].count("</w:tr>") <= _MOST_ROWS_KEPT_WHOLE
    return "<w:tr><w:trPr><w:cantSplit/></w:trPr>" if is_short else match[0]


def _first_page(match: re.Match[str]) -> str:
    """In smaller type, and on a page of its own."""
    summary = _BODY_STYLE.sub('<w:pStyle w:val="FirstPage"/>', match[1])
    return f"{summary}{match[2]}<w:pageBreakBefore/>"


def _resized(styles: str) -> str:
    for opening, size in _SIZES.items():
        before, marker, rest = styles.partition(opening)
        definition, closing, after = rest.partition("</w:rPr>")
        styles = before + marker + _SIZE.sub(rf"\g<1>{size}", definition) + closing + after
    return styles


def finish(path: Path) -> None:
    """Restyle in place. A file whose reference document sets its own page is left alone."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document, styles = members[_DOCUMENT].decode(), members[_STYLES].decode()
    if "<w:pgSz" in document:
        return
    document = _FRAME_ROW.sub(_frame_row, _INNERMOST_TABLE.sub(_table, document))
    document = _BLANK_LAST_LINE.sub("", _SECOND_ALIGNMENT.sub(r"\1", document))
    document = _FIRST_PAGE.sub(_first_page, document, count=1)
    document = _AFTER_TABLE.sub(f"</w:tbl>{_GAP}", document)
    document = _SECTION_END.sub(f"{_PAGE}</w:sectPr>", document)
    styles = _resized(styles).replace("</w:styles>", f"{_OWN_STYLES}</w:styles>")
    members |= {_DOCUMENT: document.encode(), _STYLES: styles.encode()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
