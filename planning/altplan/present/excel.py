"""How the sheets of the workbook look, on a screen and on paper."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from openpyxl.cell.cell import Cell as ExcelCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from altplan.present.paper import SIGNED, SIGNERS, TO_FILL_IN, Paper
from altplan.present.rows import Cell

_RULE = Side("thin", color="AAB3BC")
_BORDER = Border(_RULE, _RULE, _RULE, _RULE)
_BLANK, _HEAD = PatternFill("solid", fgColor="FFFBE6"), PatternFill("solid", fgColor="14608F")
_BOLD, _ON_HEAD = Font("Calibri", 11, bold=True), Font("Calibri", 11, bold=True, color="FFFFFF")
_LEFT = Alignment(horizontal="left", vertical="center", wrap_text=True)
_CENTRE = Alignment(horizontal="center", vertical="center", wrap_text=True)
_LINE, _MAX_HEIGHT = 15, 409
"""Points: a line of text, and the most that Excel allows a row."""
_PAGE_WIDTH = 92
"""Characters across an upright page."""
_MAX_LINES = 80
"""Of settings that are shrunk onto one page. More could not be read, and run on."""


@dataclass(frozen=True)
class Sheet:
    title: str
    headers: list[str]
    rows: Sequence[Sequence[Cell]]
    blanks: int = 0
    """How many of the last columns the lab fills in."""


def fill(page: Worksheet, sheet: Sheet, product: str) -> None:
    """A plain table from the first cell on. In print, each page has the headers and the `product`."""
    widths = [
        min(max(12, *(len(str(value or "")) + 3 for value in column)), 40 if number == 0 else 75)
        for number, column in enumerate(zip(sheet.headers, *sheet.rows, strict=True))
    ]
    _table(page, 1, sheet, widths)
    if sheet.blanks and "status" in sheet.headers:
        letter = get_column_letter(sheet.headers.index("status") + 1)
        choice = DataValidation(type="list", formula1='"F,S"', allow_blank=True, showInputMessage=True)
        choice.prompt = "F: failed. S: still working."
        choice.add(f"{letter}2:{letter}{len(sheet.rows) + 1}")
        page.add_data_validation(choice)
    page.freeze_panes, page.print_title_rows = "A2", "1:1"
    _set_up_printing(page, pages=0)
    assert page.oddHeader is not None
    page.oddHeader.left.text = f"{sheet.title}: {product[:100].replace('&', '&&')}"  # a lone & starts a code


def fill_paper(page: Worksheet, paper: Paper) -> None:
    """The run sheet, on one page."""
    widths = [
        min(max(9, *(len(word) + 3 for word in header.split()), *(len(str(cell or "")) + 2 for cell in cells)), 45)
        for header, cells in zip(paper.headers, zip(*paper.settings, strict=True), strict=True)
    ]
    widths[0] = 13
    spare = max((_PAGE_WIDTH - sum(widths)) // len(TO_FILL_IN), 3)
    widths[-len(TO_FILL_IN) :] = [width + spare for width in widths[-len(TO_FILL_IN) :]]
    last = len(widths)

    def across(row: int, text: str, first: int = 1, font: Font | None = None) -> None:
        page.merge_cells(start_row=row, end_row=row, start_column=first, end_column=last)
        cell, scale = _write(page, row, first, text), (font.size or 11) / 11 if font else 1
        cell.alignment = _LEFT
        if font:
            cell.font = font
        _make_room(page, row, scale * _lines(text, sum(widths[first - 1 :]) / scale))

    def heading(text: str) -> int:
        across(page.max_row + 2, text, font=_BOLD)
        return page.max_row + 1

    across(1, f"Run sheet: {paper.product}", font=Font("Calibri", 16, bold=True))
    for row, (label, text) in enumerate(paper.facts.items(), 3):
        _write(page, row, 1, label).font = _BOLD
        page.cell(row, 1).alignment = _LEFT
        across(row, text, first=2)
    _table(page, heading("Settings"), Sheet("", paper.headers, paper.settings, len(TO_FILL_IN)), widths)
    if paper.readouts:
        boxes = [f"☐\N{NO-BREAK SPACE}{time}" for time in paper.readouts]
        across(heading(paper.readouts_title), "      ".join(boxes))
    for row, text in enumerate(paper.instructions, heading("Instructions")):
        across(row, text)
    _signatures(page, page.max_row + 2, last)
    across(page.max_row + 2, paper.stamp, font=Font("Calibri", 9, color="586572"))
    page.sheet_view.showGridLines = False
    _set_up_printing(page, pages=int(len(paper.settings) <= _MAX_LINES))
    if sum(widths) > 1.4 * _PAGE_WIDTH and len(paper.settings) <= 12:
        page.page_setup.orientation = "landscape"


def _signatures(page: Worksheet, top: int, last: int) -> None:
    """The name takes the columns up to the last three, the signature two, and the date one."""
    spans = [(1, 1), (2, last - 3), (last - 2, last - 1), (last, last)]
    for row, texts in enumerate([("", *SIGNED), *((signer, "", "", "") for signer in SIGNERS)], top):
        for (first, end), text in zip(spans, texts, strict=True):
            cell = _write(page, row, first, text or None)
            cell.font, cell.alignment, cell.border = _BOLD, _LEFT, _BORDER
            if end > first:
                page.merge_cells(start_row=row, end_row=row, start_column=first, end_column=end)
        _make_room(page, row, 1 if row == top else 2)


def _table(page: Worksheet, top: int, sheet: Sheet, widths: Sequence[int]) -> None:
    lines = [sheet.headers, *sheet.rows]
    for number, (column, width) in enumerate(zip(zip(*lines, strict=True), widths, strict=True), 1):
        page.column_dimensions[get_column_letter(number)].width = width
        is_blank = number > len(sheet.headers) - sheet.blanks
        is_prose = any(isinstance(value, str) and len(value) > 20 for value in column[1:])
        alignment = _LEFT if is_prose or not sheet.blanks else _CENTRE  # so that no two numbers touch
        for row, value in enumerate(column, top):
            cell = _write(page, row, number, value)
            cell.alignment, cell.border = alignment, _BORDER
            if row == top:
                cell.font, cell.fill = _ON_HEAD, _HEAD
            elif is_blank:
                cell.fill = _BLANK
    for row, line in enumerate(lines, top):
        _make_room(page, row, max(map(_lines, line, widths)))


def _write(page: Worksheet, row: int, column: int, value: Cell) -> ExcelCell:
    cell = page.cell(row, column, value)
    assert isinstance(cell, ExcelCell)
    if isinstance(value, str):
        cell.data_type = "s"  # openpyxl takes a leading = for a formula
        cell.quotePrefix = value.startswith(("=", "+", "-", "@"))
    return cell


def _lines(value: Cell, width: float) -> int:
    """That a value takes in a column so many digits wide. Prose is narrower than digits, so there is room to spare."""
    if not isinstance(value, str) or len(value) < width - 1:
        return 1
    return len(textwrap.wrap(value, int(width) - 1))


def _make_room(page: Worksheet, row: int, lines: float) -> None:
    """A row's height is stated, since spreadsheets fit it to wrapped text badly, and to merged cells not at all."""
    page.row_dimensions[row].height = min(lines * _LINE + 4, _MAX_HEIGHT)


def _set_up_printing(page: Worksheet, pages: int) -> None:
    """One page wide, and so many `pages` long: 0 is as many as it takes."""
    page.sheet_properties.pageSetUpPr.fitToPage = True  # type: ignore[union-attr]
    page.page_setup.fitToHeight = pages
    page.page_margins.left = page.page_margins.right = 0.6
    assert page.oddFooter is not None
    page.oddFooter.right.text = "Page &P"
