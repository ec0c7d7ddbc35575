"""Workbooks: .xlsx, .xls and .ods.

Calamine is many times faster than openpyxl, but it holds a sheet as a full rectangle, copies a shared text into
every cell that uses it, and shows an error as a blank. So it gets only .xlsx files in which none of that matters.
"""

import copy
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

from altplan.errors import InputError
from altplan.lifedata.decoding import NOT_A_TABLE
from altplan.lifedata.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from altplan.lifedata.opendocument import read_ods
from altplan.lifedata.sheets import TOO_LARGE, Budget, Merge, Sheet, filled, table_in
from altplan.lifedata.table import Table

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"

_PLAIN_CELL = re.compile(rb'<c r="([A-Z]{1,2})[0-9]{1,7}"(?: s="[0-9]+"| t="(?:s|n|b|d|str|inlineStr)")* ?/?>')
_CELL_ROW = re.compile(rb'<c r="[A-Z]+([0-9]+)')
_ANY_CELL = re.compile(rb"<c[\s/>]")
_PREFIXED = re.compile(rb":(?:c|si)[\s/>]")
_DECLARED_TEXTS = re.compile(rb"uniqueCount\s*=\s*[\"']\+?[0-9]{8}")
_UNCALCULATED = re.compile(rb"</f>(?!<v>[^<])")
_NO_VALUE = "#formula that was never calculated"
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
# The BOOLERR and FORMULA records of an .xls that hold an error, with their row and column.
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00(..)(.)\x00...\x01|\x06\x00..(..)(.)\x00..\x02\x00.\x00\x00\x00\xff\xff", re.DOTALL
)


def read_workbook(content: bytes, name: str, sheet: str | None = None) -> Table:
    """The table in an .xlsx, .xls or .ods file, from the sheet of this name or else the likeliest."""
    try:
        form, sheets = _sheets(content)
    except (InputError, ImportError, MemoryError):
        raise
    except BaseException as error:  # a damaged archive fails in the zip, XML or workbook layer, each in its own ways
        if not (isinstance(error, Exception) or _is_panic(error)):
            raise
        problem = "The workbook is damaged or locked and cannot be read."
        if content.startswith(XLS_SIGNATURE):
            problem = "The file is a damaged .xls workbook, a workbook with a password, or another Office file."
        raise InputError("data", f"{problem} {NOT_A_TABLE}") from error
    return table_in(sheets, sheet, name, form)


def _is_panic(error: BaseException) -> bool:
    """Whether calamine gave up, as on a date beyond the calendar. That exception's class cannot be imported."""
    return type(error).__name__ == "PanicException"


def _sheets(content: bytes) -> tuple[str, list[Sheet]]:
    if content.startswith(XLS_SIGNATURE):
        return "xls", list(_read_fast(content, _xls_errors(content)))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError("data", TOO_LARGE)
        if {"content.xml", "mimetype"} <= set(archive.namelist()):
            return "ods", read_ods(_unpack(archive, archive.getinfo("content.xml")))
    plain, uncalculated = _survey(content)
    if plain:
        try:
            return "xlsx", list(_read_fast(content))
        except BaseException as error:
            if not (_is_panic(error) or isinstance(error, OverflowError | ValueError)) or isinstance(error, InputError):
                raise
    return "xlsx", list(_read_carefully(_transitional(content), uncalculated))


def _xls_errors(content: bytes) -> set[tuple[int, int]]:
    """The row and column of the error values on any sheet, which must not pass for blanks."""
    return {(int.from_bytes(m[1] or m[3], "little"), ord(m[2] or m[4])) for m in _XLS_ERROR.finditer(content)}


def _transitional(content: bytes) -> bytes:
    """A Strict Open XML workbook under the usual namespaces, the only ones that openpyxl knows."""
    with zipfile.ZipFile(io.BytesIO(content)) as strict:
        if not _STRICT.search(strict.read("xl/workbook.xml")):
            return content
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as usual:
            for name in dict.fromkeys(strict.namelist()):
                usual.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", strict.read(name)))
    return stream.getvalue()


def _survey(content: bytes) -> tuple[bool, bool]:
    """Whether the workbook is plain, and whether a formula may lack its value."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("data", f"The file is a zip archive or .xlsb, not an .xlsx workbook. {NOT_A_TABLE}")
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


def _read_fast(content: bytes, errors: Iterable[tuple[int, int]] = ()) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    budget = Budget()
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                grid = book.get_sheet_by_name(sheet.name)
                values = grid.to_python(skip_empty_area=False)
                for row, column in errors:
                    if row < len(values) and column < len(values[row]) and values[row][column] == "":
                        values[row][column] = "#error"
                merges = [Merge(a[0] + 1, a[1], b[0] + 1, b[1]) for a, b in grid.merged_cell_ranges or ()]
                yield filled(sheet.name, values, budget)._replace(merges=merges)


def _read_carefully(content: bytes, uncalculated: bool) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    budget = Budget()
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
                yield filled(sheet.title, budget.counting_text(values), budget)._replace(merges=_merges(sheet))


def _merges(sheet: Any) -> list[Merge]:
    """Openpyxl does not give these for a sheet that it streams."""
    from openpyxl.worksheet.cell_range import CellRange

    with sheet._get_source() as source:
        ranges = [CellRange(cells.decode()) for cells in _MERGED.findall(source.read())]
    return [Merge(cells.min_row, cells.min_col - 1, cells.max_row, cells.max_col - 1) for cells in ranges]


def _mark_uncalculated(sheet: Any, formulas: Any) -> Iterator[list[Any]]:
    """A formula with no stored value must not pass for a blank, which may mean an open end."""
    formulas.reset_dimensions()
    for cells, written in zip(sheet.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        yield [
            _NO_VALUE if cell.value is None and cell.data_type == "n" and formula is not None else cell.value
            for cell, formula in zip_longest(cells, written)
        ]
