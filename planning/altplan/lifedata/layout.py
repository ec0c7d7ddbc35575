"""Finding the table in a grid of cells: title rows, the header, a row of units, and the data."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, zip_longest

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, decimal_marks, is_missing, is_number, tidy
from altplan.lifedata.dates import is_date
from altplan.lifedata.headers import parse_header
from altplan.lifedata.limits import MAX_CELL_LENGTH, MAX_COLUMNS, check_size
from altplan.lifedata.table import Source, Table
from altplan.lifedata.units import find_unit

Row = Sequence[Cell]
HEAD_ROWS = 100  # the header is among this many filled rows


def is_filled(row: Row) -> bool:
    return row.count("") < len(row)


def is_value(cell: Cell) -> bool:
    """Whether the cell is a number or a date, as no header is."""
    return is_number(cell) or is_date(cell)


def _texts(row: Row) -> list[str]:
    return [text for text in map(tidy, row[: MAX_COLUMNS + 1]) if text]


def _is_remark(row: Row) -> bool:
    return isinstance(row[0], str) and row[0].startswith(("# ", "```"))


def roles_in(row: Row) -> set[str]:
    return {role for text in _texts(row) if (role := parse_header(text[:MAX_CELL_LENGTH]).role)}


def _is_units_row(row: Row, above: Row) -> bool:
    texts = [text for text in _texts(row) if not is_missing(text)]
    if any(map(is_number, texts)) or any(
        cell != "" and top == "" for cell, top in zip_longest(row, above, fillvalue="")
    ):
        return False
    if texts and all(text[0] + text[-1] in ("()", "[]") for text in texts):
        return True
    # F, C and S alone may be statuses, and `hours, status` is a header.
    known = any(find_unit(text) and text not in ("F", "C", "S", "f", "c") for text in texts)
    known |= any(
        tidy(cell) in ("F", "C") and "temperature" in parse_header(tidy(top)).subject
        for cell, top in zip(row, above, strict=False)
    )
    if known and len(texts) > 1 and len(set(texts)) == 1 and all(text[0] in "-0123456789" for text in _texts(above)):
        return True  # the unit of time under a header for each stress level
    return known and bool(roles_in(above)) and roles_in(row) <= {"time", "count"} and _texts(row) != _texts(above)


def find_header(rows: Sequence[Row]) -> int | None:
    """Among filled rows, the one without numbers that names the most roles and columns."""
    head = rows[:HEAD_ROWS]
    numeric = [any(is_value(text.strip("+>*")) for text in _texts(row)) for row in head]  # 1000+ is a survivor
    widths = sorted(len(_texts(row)) for row, has_number in zip(head, numeric, strict=True) if has_number)
    usual = widths[len(widths) // 2] if widths else 0
    best, best_score = None, (False, 0, 0)
    for index, row in enumerate(head):
        if numeric[index] or (index and not numeric[index - 1] and _is_units_row(row, head[index - 1])):
            continue
        filled = len(_texts(row))
        score = (2 * filled > usual, len(roles_in(row)), filled)
        nearer_the_data = best is not None and not any(numeric[best:index]) and any(numeric[index:])
        if score > best_score or (score == best_score and nearer_the_data):
            best, best_score = index, score
    if best is not None and not best_score[1] and not any(numeric[best:]) and any(numeric):
        return None  # a footnote below rows that have no header
    return best


def _header_of_numbers(rows: Sequence[Row], title: int | None) -> int | None:
    """That of a wide table of measurements, as `unit, temperature, 0, 500, 1000`, if it is first or follows `title`."""
    index = 0 if title is None else title + 1
    texts = _texts(rows[index]) if index < len(rows) else []
    words = [parse_header(text[:MAX_CELL_LENGTH]) for text in texts if not is_number(text)]
    numbers = [int(text) for text in texts[len(words) :] if text.isdecimal()]
    is_rising = len(numbers) == len(texts) - len(words) > 1 and numbers == sorted(set(numbers))
    is_named = any(
        each.names_specimens or each.role == "time" or each.subject & {"temperature", "voltage"} for each in words
    )
    is_plain = is_rising and is_named and not any(char.isdigit() for each in words for char in each.text)
    return index if is_plain and (title is None or 2 * len(_texts(rows[title])) <= len(texts)) else title


def _with_units(headers: list[str], units: Row) -> list[str]:
    texts = [tidy(cell) for cell in units]
    texts = [text[1:-1] if text[:1] + text[-1:] in ("()", "[]") else text for text in texts]
    return [
        header if is_missing(unit) else f"{header} ({unit})"
        for header, unit in islice(zip_longest(headers, texts, fillvalue=""), len(headers))
    ]


def has_row_names(header: Row, rows: Sequence[Row], separator: str | None) -> bool:
    """R's write.table starts each row with its number and gives that column no header."""
    return (
        separator in (" ", "\t")
        and all(len(row) == len(header) + 1 and row[-1] != "" and str(row[0]).isdigit() for row in rows)
        and 0 < len(rows) == len({row[0] for row in rows})
    )


def _check_widths(rows: Sequence[Row], lines: Sequence[int], width: int, source: Source) -> None:
    if set(map(len, rows)) == {width}:
        return
    for row, line in zip(rows, lines, strict=True):
        if is_filled(row[width:]) or (len(row) < width and source.separator == " "):
            advice = {
                ",": "Put quotes around a value that holds a comma, or separate the columns with semicolons.",
                " ": "Where spaces separate the columns, put quotes around text with a space and * in a blank cell.",
            }.get(source.separator or "", "Give every column a header.")
            raise InputError("data", f"On line {line} there are {len(row)} cells, but the header has {width}. {advice}")


def lay_out(rows: Sequence[Row], lines: Sequence[int], source: Source) -> Table:
    """The table in these filled rows, whose text is already stripped."""
    if not rows:
        raise InputError("data", "The file is empty. It needs a header row and a row for each unit.")
    top = find_header(rows)
    if top is None or not roles_in(rows[top]):
        top = _header_of_numbers(rows, top)
    if top is None:
        raise InputError(
            "data", f"The file has no header row: line {lines[0]} holds numbers. Name the columns, as in `time,status`."
        )
    header, header_line = rows[top], lines[top]
    headers = [tidy(cell) for cell in header]
    first = top + 1
    if first < len(rows) and _is_units_row(rows[first], header):
        headers = _with_units(headers, rows[first])
        first += 1
    # Files that were joined end to end repeat their header.
    kept = [index for index in range(first, len(rows)) if rows[index] != header and not _is_remark(rows[index])]
    if not kept:
        raise InputError("data", f"The file has a header on line {header_line} but no rows of data below it.")
    rows, lines = [rows[index] for index in kept], [lines[index] for index in kept]
    if has_row_names(header, rows, source.separator):
        headers.insert(0, "")
    if source.sheet is not None:
        headers += [""] * (max(map(len, rows)) - len(headers))
    _check_widths(rows, lines, len(headers), source)
    check_size(len(rows), len(headers))
    columns = list(islice(zip_longest(*rows, fillvalue=""), len(headers)))
    columns += [("",) * len(rows)] * (len(headers) - len(columns))
    named = [
        (name or f"column {place}", column)
        for place, (name, column) in enumerate(zip(headers, columns, strict=True), 1)
        if name or is_filled(column)
    ]
    return assemble(named, lines, replace(source, header_line=header_line, skipped_rows=top))


def assemble(named: Sequence[tuple[str, tuple[Cell, ...]]], lines: Sequence[int], source: Source) -> Table:
    """A table of one source, with the decimal mark that its cells prove."""
    headers, columns = zip(*named, strict=True)
    table = Table(headers, columns, tuple(lines), (replace(source, rows=len(lines)),))
    too_long = f"more than {MAX_CELL_LENGTH:,} characters, which is the limit. Shorten it."
    marks: set[str] = set()
    for header, column in named:
        texts = [cell for cell in column if isinstance(cell, str)]
        if len(header) > MAX_CELL_LENGTH:
            raise InputError("data", f"A header has {too_long}")
        if texts and len(longest := max(texts, key=len)) > MAX_CELL_LENGTH:
            raise InputError("data", f"On {table.where(column.index(longest))} a cell has {too_long}")
        marks |= decimal_marks(texts)
    return replace(table, sources=(replace(table.sources[0], decimal=marks.pop() if len(marks) == 1 else None),))
