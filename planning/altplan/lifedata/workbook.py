"""Excel workbooks (.xlsx).

Calamine is many times faster than openpyxl, but it holds a sheet as a full rectangle, copies a shared text into
every cell that uses it, and shows an error as a blank. So it gets only workbooks in which none of that matters.
"""

import copy
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

from altplan.errors import InputError
from altplan.lifedata.cells import Cell
from altplan.lifedata.decoding import NOT_A_TABLE
from altplan.lifedata.layout import Row, find_header, is_filled, lay_out, roles_in
from altplan.lifedata.limits import MAX_CELLS, MAX_LINES, MAX_ROWS, MAX_UNPACKED_BYTES, SHRINK
from altplan.lifedata.table import Source, Table

Sheet = tuple[str, list[Row], list[int]]  # the name, the filled rows and their numbers

_PLAIN_CELL = re.compile(rb'<c r="([A-Z]{1,2})[0-9]{1,7}"(?: s="[0-9]+"| t="(?:s|n|b|d|str|inlineStr)")* ?/?>')
_CELL_ROW = re.compile(rb'<c r="[A-Z]+([0-9]+)')
_ANY_CELL = re.compile(rb"<c[\s/>]")
_PREFIXED = re.compile(rb":(?:c|si)[\s/>]")
_DECLARED_TEXTS = re.compile(rb"uniqueCount\s*=\s*[\"']\+?[0-9]{8}")
_UNCALCULATED = re.compile(rb"</f>(?!<v>[^<])")
_NO_VALUE = "#formula that was never calculated"
_TOO_LARGE = (
    f"The workbook unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB, which is the limit."
    " Save the sheet with the data alone, or as CSV."
)


def read_workbook(content: bytes, name: str) -> Table:
    try:
        plain, uncalculated = _survey(content)
        sheets = list(_read_fast(content) if plain else _read_carefully(content, uncalculated))
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in the zip, XML or workbook layer, each in its own ways
        raise InputError("data", f"The workbook is damaged or locked and cannot be read. {NOT_A_TABLE}") from error
    sheets = [sheet for sheet in sheets if sheet[1]]
    if not sheets:
        raise InputError("data", "The workbook is empty. It needs a header row and a row for each unit.")
    merits = {sheet[0]: _merit(sheet) for sheet in sheets}
    title, rows, lines = max(sheets, key=lambda sheet: merits[sheet[0]])
    others = tuple(other for other in merits if other != title and merits[other][:2] == merits[title][:2])
    return lay_out(rows, lines, Source(name, "xlsx", sheet=title, other_sheets=others))


def _merit(sheet: Sheet) -> tuple[bool, bool, bool, bool]:
    title, rows, _ = sheet
    top = find_header(rows)
    roles = set() if top is None else roles_in(rows[top])
    has_rows = top is not None and top + 1 < len(rows)
    return bool(roles & {"time", "end"}), bool(roles & {"status", "failed", "end"}), has_rows, "data" in title.lower()


def _survey(content: bytes) -> tuple[bool, bool]:
    """Enforce the unpacked limit. Tell whether the workbook is plain, and whether a formula may lack its value."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("data", f"The file is a zip archive, .ods or .xlsb, not an .xlsx workbook. {NOT_A_TABLE}")
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise InputError("data", _TOO_LARGE)
        plain, uncalculated = True, False
        area = shared = longest = 0
        for member in members:
            xml = _unpack(archive, member)
            if b"sheetData" in xml:
                uncalculated |= bool(_UNCALCULATED.search(xml))
                area += _area(xml)
                shared += xml.count(b't="s"')
            if "sharedstrings" in member.filename.lower():
                plain &= not (_DECLARED_TEXTS.search(xml) or _PREFIXED.search(xml))
                longest = max(longest, *map(len, xml.split(b"</si>")))
            plain &= not (member.filename.lower().endswith(".xml") and b"\x00" in xml[:8])
    return plain and not uncalculated and area <= MAX_CELLS and shared * longest <= MAX_UNPACKED_BYTES, uncalculated


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """The member, if it is no larger than it declares. Asking for one byte more shows that."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("a compression that workbooks do not use")
    probe = copy.copy(member)
    probe.file_size += 1
    with archive.open(probe) as stream:
        content = stream.read(probe.file_size)
    if len(content) != member.file_size:
        raise zipfile.BadZipFile("a member of another size than it declares")
    return content


def _area(xml: bytes) -> int:
    """The cells in the rectangle from A1 to the last cell; above the limit if any cell is out of the ordinary."""
    cells = len(_ANY_CELL.findall(xml))
    if cells > MAX_CELLS or _PREFIXED.search(xml):
        return MAX_CELLS + 1
    letters = _PLAIN_CELL.findall(xml)
    if len(letters) != cells:
        return MAX_CELLS + 1
    width = max(((name[0] - 64) * 26 * (len(name) - 1) + name[-1] - 64 for name in set(letters)), default=0)
    return width * max(map(int, set(_CELL_ROW.findall(xml))), default=0)


def to_cell(value: Any) -> Cell:
    """Numbers stay numbers. All else becomes text, so that a date is never taken for a time."""
    kind = type(value)
    if kind is float and math.isfinite(value):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if kind is int:
        return value if abs(value) < 1e15 else str(value)
    if kind is bool:
        return "TRUE" if value else "FALSE"
    return "" if value is None else str(value).replace("\x00", "").strip()


class _Budget:
    """What is left to read of a workbook. A small file can describe a vast grid, or repeat one long text."""

    def __init__(self) -> None:
        self.cells = MAX_CELLS + MAX_LINES
        self.characters = MAX_UNPACKED_BYTES

    def counting_text(self, values: Iterable[Sequence[Any]]) -> Iterator[Sequence[Any]]:
        for row in values:
            self.characters -= sum(len(cell) for cell in row if isinstance(cell, str))
            if self.characters < 0:
                raise InputError("data", _TOO_LARGE)
            yield row


def _filled(title: str, values: Iterable[Sequence[Any]], budget: _Budget) -> Sheet:
    rows: list[Row] = []
    lines = []
    for line, raw in enumerate(values, 1):
        budget.cells -= max(len(raw), 1)
        if line > MAX_LINES or budget.cells < 0:
            raise InputError(
                "data", f"The workbook has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells, the limits. {SHRINK}"
            )
        row = list(map(to_cell, raw))
        if is_filled(row):
            while row[-1] == "":
                row.pop()
            rows.append(row)
            lines.append(line)
    return title, rows, lines


def _read_fast(content: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    budget = _Budget()
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                yield _filled(sheet.name, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False), budget)


def _read_carefully(content: bytes, uncalculated: bool) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    budget = _Budget()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it would not save
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        formulas = load_workbook(io.BytesIO(content), read_only=True, keep_links=False) if uncalculated else None
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # some programs declare a wrong extent
                values: Iterable[Sequence[Any]] = sheet.iter_rows(values_only=True)
                if formulas:
                    values = _mark_uncalculated(sheet, formulas[sheet.title])
                yield _filled(sheet.title, budget.counting_text(values), budget)


def _mark_uncalculated(sheet: Any, formulas: Any) -> Iterator[list[Any]]:
    """A formula with no stored value must not pass for a blank, which may mean an open end."""
    formulas.reset_dimensions()
    for cells, written in zip(sheet.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        yield [
            _NO_VALUE if cell.value is None and cell.data_type == "n" and formula is not None else cell.value
            for cell, formula in zip_longest(cells, written)
        ]
