"""CSV and other text with separated columns."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice

from altplan.errors import InputError
from altplan.lifedata.decoding import NOT_A_TABLE, decode
from altplan.lifedata.layout import HEAD_ROWS, find_header, has_row_names, is_filled, is_value, lay_out
from altplan.lifedata.limits import MAX_CELLS, MAX_LINES, MAX_ROWS, SHRINK, check_size
from altplan.lifedata.table import Source, Table

_SEPARATORS = ("\t", ";", "|", ",", None, " ")  # in order of preference; None is a single column
_DECLARED = re.compile(r'"?sep=([,;|\t ])"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)
_MARKUP = re.compile(r'\s*(?:<(?:\?xml|!doctype|html|table)|\[\s*\{|\{\s*"|\{\\rtf)', re.IGNORECASE)
_SAMPLE = 2**16


def read_delimited(content: bytes, name: str, encoding: str | None = None, words: Collection[str] = ()) -> Table:
    text, encoding = decode(content, encoding, words)
    if _MARKUP.match(text):
        raise InputError("data", f"The file holds HTML, XML, RTF or JSON, not separated columns. {NOT_A_TABLE}")
    separator: str | None
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _choose_separator(text)
    if text.count("\n") > MAX_LINES:
        raise InputError("data", f"The data has more than {MAX_ROWS:,} rows, which is the limit. {SHRINK}")
    if separator not in (None, " ") and text.count(separator or "") > 2 * MAX_CELLS:
        raise InputError("data", f"The data has more than {MAX_CELLS:,} cells, which is the limit. {SHRINK}")
    rows, lines = _split(text, separator)
    return lay_out(rows, lines, Source(name, "text", encoding=encoding, separator=separator))


def _reader(lines: Iterable[str], separator: str | None, strict: bool) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True, strict=strict)


def _choose_separator(text: str) -> str | None:
    """The separator under which the rows fit their header and the most cells are numbers."""
    sample = text.lstrip("\n")[:_SAMPLE]

    def merit(separator: str | None) -> tuple[int, int]:
        cells = ([cell.strip() for cell in row] for row in _reader(io.StringIO(sample), separator, strict=False))
        rows = list(islice(filter(is_filled, cells), HEAD_ROWS))
        top = find_header(rows)
        if top is None:
            return sum(is_value(cell) for row in rows for cell in row), 0
        body = rows[top + 1 :]
        width = len(rows[top]) + has_row_names(rows[top], body, separator)
        fitting = [row for row in body if len(row) == width or (separator != " " and not is_filled(row[width:]))]
        return sum(is_value(cell) for row in fitting for cell in row), width

    merits = {separator: merit(separator) for separator in _SEPARATORS if separator is None or separator in sample}
    if any(numbers for numbers, _ in merits.values()):
        return max(merits, key=lambda separator: merits[separator][0])
    return max(merits, key=lambda separator: (separator != " ", merits[separator][1]))


def _split(text: str, separator: str | None, strict: bool = True) -> tuple[list[list[str]], list[int]]:
    """The filled rows and the line on which each starts."""
    rows, lines = [], []
    line = 1
    unclosed = "On line {} a quotation mark opens a value and is not closed. Close or remove it."
    reader = _reader(io.StringIO(text), separator, strict)
    try:
        for row in reader:
            last = reader.line_num  # type: ignore[attr-defined]
            if not strict and (last > line or (row and row[-1].endswith("\n"))):
                raise InputError("data", unclosed.format(line))
            row = list(map(str.strip, row))
            if any(row):
                rows.append(row)
                lines.append(line)
            line = last + 1
    except csv.Error:
        if strict:  # text after a closing quote is harmless, as long as no quote swallows the following lines
            return _split(text, separator, strict=False)
        raise InputError("data", f"On line {line} a value is too long, or its quotation mark is not closed.") from None
    check_size(len(rows) - HEAD_ROWS, 1)
    return rows, lines
