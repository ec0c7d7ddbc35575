"""The ways in: the bytes of a file, or rows from JSON."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, quoted, tidy
from altplan.lifedata.decoding import NOT_A_TABLE
from altplan.lifedata.delimited import read_delimited
from altplan.lifedata.layout import assemble
from altplan.lifedata.limits import MAX_BYTES, SHRINK, check_size
from altplan.lifedata.table import Source, Table
from altplan.lifedata.workbook import read_workbook, to_cell

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), a workbook with a password, or another Office file",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "compressed with gzip, as R's own data files are",
    b"\xfd7zXZ": "compressed with xz",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"PAR1\x15": "a Parquet file",
}


def read_table(content: bytes, filename: str) -> Table:
    """The cells of a CSV, other delimited text or xlsx file. The content decides which; the name is only a label."""
    if len(content) > MAX_BYTES:
        raise InputError("data", f"The file is larger than {MAX_BYTES // 2**20} MiB, which is the limit. {SHRINK}")
    name = _storable(filename.replace("\\", "/").rpartition("/")[2])[:255] or "the file"
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_workbook(content, name)
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError("data", f"The file is {kind}. {NOT_A_TABLE}")
    return read_delimited(content, name)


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
    if value is None or type(value) in (int, float, bool):
        return to_cell(value)
    if isinstance(value, Real):
        return to_cell(float(value))
    raise InputError("data", f"On row {index + 1} the value of {quoted(_storable(str(key)))} is not a number or text.")
