"""The ways in: the bytes of a file, or rows from JSON."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from numbers import Real
from typing import Any

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, quoted, tidy
from altplan.lifedata.decoding import NOT_A_TABLE, codec_name
from altplan.lifedata.delimited import read_delimited
from altplan.lifedata.layout import assemble
from altplan.lifedata.limits import MAX_BYTES, SHRINK, check_size
from altplan.lifedata.sheets import same_title, to_cell
from altplan.lifedata.table import Source, Table
from altplan.lifedata.workbook import XLS_SIGNATURE, read_workbook

_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "compressed with gzip, as R's own data files are",
    b"\xfd7zXZ": "compressed with xz",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"PAR1\x15": "a Parquet file",
}


def read_table(
    content: bytes, filename: str, *, sheet: str | None = None, encoding: str | None = None, words: Collection[str] = ()
) -> Table:
    """The cells of a CSV, other delimited text or a workbook. The content decides which; the name is only a label.

    `sheet` names a workbook's sheet and `encoding` a text's encoding. Without one, the `words` that the file is known
    to hold, such as headers, help to tell its code page.
    """
    if len(content) > MAX_BYTES:
        raise InputError("data", f"The file is larger than {MAX_BYTES // 2**20} MiB, which is the limit. {SHRINK}")
    name = _storable(filename.replace("\\", "/").rpartition("/")[2])[:255] or "the file"
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06", XLS_SIGNATURE)):
        return read_workbook(content, name, sheet)
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError("data", f"The file is {kind}. {NOT_A_TABLE}")
    if sheet is not None:
        raise InputError("data.sheet", "The file is text, which has no sheets. Leave this out.")
    return read_delimited(content, name, encoding, words)


def named_words(columns: Mapping[str, str] | None, failed_code: object) -> list[str]:
    """The headers and the code that a request says are in its file."""
    return [word for word in (*(columns or {}).values(), failed_code) if isinstance(word, str)]


def check_read_as(table: Table, sheet: str | None, encoding: str | None) -> None:
    """Refuse a `sheet` or `encoding` that comes too late, for a table that was read otherwise."""
    advice = "Give it when the file is uploaded, and leave it out here."
    if sheet is not None and not any(same_title(source.sheet or "", sheet) for source in table.sources):
        raise InputError("data.sheet", f"The rows were not read from a sheet {quoted(sheet)}. {advice}")
    used = {codec_name(source.encoding) for source in table.sources if source.encoding}
    if encoding is not None and codec_name(encoding) not in used and any(name[:3] != "utf" for name in used):
        raise InputError("data.encoding", f"The rows were not read as {quoted(encoding)}. {advice}")


def table_from_rows(rows: Sequence[Mapping[str, Any]]) -> Table:
    """A table of rows that map headers to values. A key that a row lacks, or null, is a blank cell."""
    example = 'such as {"time": 120, "status": "F", "temperature": 85}'
    if not isinstance(rows, list | tuple) or not rows:
        raise InputError("data", f"Give a list of one or more rows, {example}.")
    check_size(len(rows), 1)
    columns: dict[str, list[Cell]] = {}
    by_name: dict[str, list[Cell]] = {}
    headers: list[str] = []
    for index, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise InputError(
                "data", f"The entry for row {index + 1} is not an object of headers and values, {example}."
            )
        for key, value in row.items():
            if key not in columns:
                header = tidy(_storable(str(key))) or f"column {len(headers) + 1}"
                if header.casefold() not in by_name:
                    check_size(len(rows), len(headers) + 1)
                    headers.append(header)
                    by_name[header.casefold()] = [""] * len(rows)
                columns[key] = by_name[header.casefold()]
            if columns[key][index] != "":
                raise InputError("data", f"On row {index + 1} the column {quoted(_storable(str(key)))} is given twice.")
            columns[key][index] = _json_cell(value, key, index)
    kept = [index for index, row in enumerate(zip(*by_name.values(), strict=True)) if row.count("") < len(row)]
    if not kept:
        raise InputError("data", f"Every row is empty. Give rows {example}.")
    cells = [tuple(map(column.__getitem__, kept)) for column in by_name.values()]
    return assemble(list(zip(headers, cells, strict=True)), [i + 1 for i in kept], Source("the JSON rows", "rows"))


def _storable(text: str) -> str:
    """Without NULs and lone surrogates, which JSON can carry and a database cannot."""
    return text.replace("\x00", "").encode("utf-8", "replace").decode("utf-8")


def _json_cell(value: Any, key: str, index: int) -> Cell:
    if isinstance(value, str):
        return _storable(value).strip()
    if value is None or type(value) in (int, float, bool) or isinstance(value, date):
        return to_cell(value)
    if isinstance(value, Real):
        return to_cell(float(value))
    raise InputError("data", f"On row {index + 1} the value of {quoted(_storable(str(key)))} is not a number or text.")
