"""CSV, TSV and their relatives, read as text so that no parser guesses at a cell."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, takewhile

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ecobridge.io.cells.labels import clean
from ecobridge.io.cells.numerals import file_mark
from ecobridge.io.cells.parse import MISSING_TEXT
from ecobridge.io.readers.decoding import decodes, guess_code_page, guessed_encoding, mostly_utf8
from ecobridge.io.readers.footer import FOOTER_SEARCH_ROWS, footer_length, footer_note
from ecobridge.io.readers.header import HEADER_SEARCH_ROWS, find_header, title_notes
from ecobridge.io.readers.raw import OpenedFile, RawTable
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import count
from ecobridge.messages.spelling import OptionRef

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Zip archives (.xlsx among them) and old Office files, which have as many zero bytes as UTF-16.
_CONTAINERS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DELIMITERS = "\t;|,"
_PREVIEW_BYTES = 1 << 20
_UTF16_PREVIEW_BYTES = 4096
_FOOTER_BYTES = 100_000
_STRAY_ZERO_SHARE = 0.01
_ROWS_TO_COMPARE_WIDTHS = 50
_GUARDED = r"^'([=+@-][^']*)$"
# What stands in for a byte that is not UTF-8: its line number between replacement characters.
_FOREIGN_BYTE = re.compile("\ufffd([0-9]+)\ufffd")


@dataclass(frozen=True)
class _Decoded:
    """A file's content as UTF-8, with any guessed code page and whether bytes were replaced."""

    content: bytes
    guess: str | None = None
    has_foreign_bytes: bool = False


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:_UTF16_PREVIEW_BYTES]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _mark_foreign_bytes(content: bytes) -> _Decoded:
    """Keep a UTF-8 file readable, so that only the columns with a foreign byte are lost."""
    lines = content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
    for i, line in enumerate(lines):
        if not decodes(line, "utf-8"):
            escaped = line.decode(errors="surrogateescape")
            lines[i] = re.sub("[\udc80-\udcff]+", f"\ufffd{i + 1}\ufffd", escaped).encode()
    return _Decoded(b"".join(lines), has_foreign_bytes=True)


def _is_binary(content: bytes) -> bool:
    """Whether there are zero bytes, beyond the stray one that a database leaves in its text."""
    start = content[:_PREVIEW_BYTES]
    zeros = start.count(0)
    return zeros > _STRAY_ZERO_SHARE * len(start) or (zeros > 0 and not decodes(content, "utf-8"))


def _to_utf8(content: bytes, name: str, encoding: str | None) -> _Decoded:
    encoding, guess = encoding or _marked_encoding(content), None
    if content.startswith(_CONTAINERS) or (not encoding and _is_binary(content)):
        raise InputError(
            f"{name} is not a text table. Give it its true extension, unpack it if it is an "
            "archive, or save the table as CSV."
        )
    if encoding is None:
        if content.isascii() or decodes(content, "utf-8"):
            return _Decoded(content)
        if mostly_utf8(content):
            return _mark_foreign_bytes(content)
        encoding = guess = guess_code_page(content)
    elif content.startswith(codecs.BOM_UTF8):  # which outranks a name meant for the other table
        if not decodes(content, "utf-8"):
            return _mark_foreign_bytes(content)
        encoding = "utf-8"
    try:
        return _Decoded(content.decode(encoding).lstrip("\ufeff").encode(), guess)
    except UnicodeError as error:
        raise InputError(
            f"{name} cannot be read as {encoding} text ({error}). Name its encoding with ",
            OptionRef("encoding"),
            ", or save it as UTF-8.",
        ) from error


def _close_up_quotes(content: bytes) -> bytes:
    """In a file written as a, "b, c", remove the spaces that would hide each opening quote."""
    if not re.search(rb'[,;|] +"', content[:_PREVIEW_BYTES]):
        return content
    quoted = rb'"(?:[^"]|"")*"'
    in_place = rb"(?:^|(?<=[,;|\t\r\n]))" + quoted
    spaced = rb"(?<=[,;|]) +(" + quoted + rb")(?= *(?:[,;|\r\n]|$))"
    return re.sub(in_place + b"|" + spaced, lambda field: field[1] or field[0], content)


def _preview(text: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first records, and the number of lines read after each."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    rows, lines = [], []
    try:
        for row in islice(reader, HEADER_SEARCH_ROWS):
            rows.append(row)
            lines.append(reader.line_num)
    except csv.Error:
        pass  # the wrong delimiter can make one endless field; the full read reports real faults
    return rows, lines


def _choose_delimiter(text: str) -> str:
    """The delimiter that cuts the most records into the same number of fields."""

    def agreement(delimiter: str) -> int:
        widths = Counter(len(row) for row in _preview(text, delimiter)[0] if len(row) > 1)
        return max(widths.values(), default=0)

    return max(_DELIMITERS, key=agreement)


def _split_off_footer(body: bytes, delimiter: str, width: int) -> tuple[bytes, list[list[str]]]:
    """The rows, and any notes below them, which the parser would refuse for their width."""
    lines = body[-_FOOTER_BYTES:].splitlines(keepends=True)
    lines = lines[1:] if len(body) > _FOOTER_BYTES else lines  # the first is a part of a line
    lines = lines[-FOOTER_SEARCH_ROWS:]
    # A quote that a line leaves open belongs to a cell of several lines, or to a broken row.
    whole = list(takewhile(lambda line: line.count(b'"') % 2 == 0, reversed(lines)))[::-1]
    texts = [line.decode(errors="replace").rstrip("\r\n") for line in whole]
    rows = [list(map(clean, next(csv.reader([text], delimiter=delimiter), []))) for text in texts]
    first = len(rows) - footer_length(rows, width)
    return body[: len(body) - sum(map(len, whole[first:]))], rows[first:]


def _parse(body: bytes, delimiter: str, width: int, name: str) -> pd.DataFrame:
    names = [str(j) for j in range(width)]
    faults: list[arrow_csv.InvalidRow] = []

    def on_invalid(row: arrow_csv.InvalidRow) -> str:
        if not row.text.strip(f" \t\x1a{delimiter}"):
            return "skip"
        faults.append(row)
        return "error"

    if not body.strip():
        return pd.DataFrame(columns=names)
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, invalid_row_handler=on_invalid
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:
        if not faults:
            raise InputError(f"{name} is not a readable table ({error}). Save it as CSV.") from None
        row = faults[0]
        raise InputError(
            f"{name}: row {row.number} below the header has {count(row.actual_columns, 'field')} "
            f"where the header has {width}: {row.text[:80]!r}. Mend or remove that line, and put "
            f"quotes round any value that contains {delimiter!r}."
        ) from None
    return table.to_pandas(types_mapper={pa.string(): pd.StringDtype("pyarrow")}.get)


def _check_quotes(frame: pd.DataFrame, delimiter: str, name: str) -> None:
    """An unclosed quote in the last column swallows whole rows without breaking the shape."""
    last = frame.iloc[:, -1]
    for row, cell in last[last.str.contains("\n", regex=False)].items():
        if any(line.count(delimiter) == frame.shape[1] - 1 for line in cell.splitlines()[1:]):
            raise InputError(
                f"{name}: row {row + 1} below the header opens a quote that runs over the next "
                f"rows ({cell[:40]!r}). Close or remove that quote."
            )


def _without_formula_guards(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the apostrophe that an export puts before text such as "+", to keep it no formula."""
    bare = frame.apply(lambda column: column.str.replace(_GUARDED, r"\1", regex=True))
    return bare.rename(columns=lambda name: re.sub(_GUARDED, r"\1", name))


def _fit_header(header: list[str], below: list[list[str]]) -> list[str]:
    """Give the header as many fields as the rows have, where they all differ from it by one."""
    widths = {len(row) for row in below[:_ROWS_TO_COMPARE_WIDTHS]}
    if widths == {len(header) + 1}:
        # Rows either end in a stray delimiter, or start with the row names of R's write.table.
        return ["", *header] if any(row[-1].strip() for row in below) else [*header, ""]
    if widths == {len(header) - 1} and not header[-1]:
        return header[:-1]
    return header


def _columns_with_foreign_bytes(frame: pd.DataFrame) -> dict[str, str]:
    unusable = {}
    for name, column in frame.items():
        lines = column.str.extract(_FOREIGN_BYTE.pattern, expand=False).dropna()
        if len(lines):
            unusable[name] = (
                f"is UTF-8, but line {lines.iloc[0]} has a character in another encoding. "
                "Retype that line's accents"
            )
    return unusable


def _present_cells(header: list[str], below: list[list[str]]) -> dict[str, list[str]]:
    columns = {}
    for j, name in enumerate(header):
        cells = (clean(row[j]) for row in below if j < len(row))
        columns[clean(name) or f"Unnamed: {j}"] = [c for c in cells if c not in MISSING_TEXT]
    return columns


def read_delimited(source: OpenedFile) -> RawTable:
    """Decode a text table and find its delimiter, header and decimal mark."""
    name = str(source.path)
    decoded = _to_utf8(source.content, name, source.encoding)
    hint = re.match(rb'"?sep=([^\r\n])"?\r?\n', decoded.content)  # Excel's own delimiter line
    content = _close_up_quotes(decoded.content[hint.end() :] if hint else decoded.content)
    text = content[:_PREVIEW_BYTES].decode(errors="ignore")
    delimiter = hint[1].decode() if hint else _choose_delimiter(text)
    rows, lines = _preview(text, delimiter)
    at = find_header(rows, name, source.expected)
    below = [row for row in rows[at + 1 :] if any(row)]
    header = [_FOREIGN_BYTE.sub("\ufffd", cell) for cell in _fit_header(rows[at], below)]

    start = len("".join(islice(io.StringIO(text, newline=""), lines[at])).encode())
    body, footer = _split_off_footer(content[start:], delimiter, len(header))
    notes = title_notes(rows[:at], name) + ([footer_note(footer, name)] if footer else [])
    frame = _parse(body, delimiter, len(header), name).set_axis(header, axis="columns")
    if len(frame) and frame.shape[1] > 1:
        _check_quotes(frame, delimiter, name)
    if re.search(rb"'[=+@-]", content):
        frame = _without_formula_guards(frame)
    decimal, witness = file_mark(_present_cells(header, below), delimiter)
    return RawTable(
        frame,
        decimal=decimal,
        decimal_witness=witness,
        unusable=_columns_with_foreign_bytes(frame) if decoded.has_foreign_bytes else {},
        notes=tuple(notes),
        warnings=(guessed_encoding(source.path, decoded.guess),) if decoded.guess else (),
    )
