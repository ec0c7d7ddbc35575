"""OpenDocument spreadsheets (.ods).

Calamine reads these too, but without their merged cells, and it expands repeated cells before any limit can apply.
"""

import io
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from altplan.lifedata.sheets import Budget, Merge, Sheet, filled

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)


def read_ods(xml: bytes) -> list[Sheet]:
    """The visible sheets in a spreadsheet's content.xml."""
    if b"<!DOCTYPE" in xml or b"\x00" in xml:
        raise ValueError("a spreadsheet declares no entities")
    budget = Budget()
    sheets = []
    hidden = set()
    rows: list[list[Any]] = []
    merges: list[Merge] = []
    line = 1
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
            hidden.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table-row":
            repeats = _count(element, "rows-repeated")
            if row := _row(element, line, merges, budget):
                budget.spend(len(row) * (repeats - 1), line + repeats - 1)
                rows += [[]] * (line - 1 - len(rows)) + [row] * repeats
            line += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            if element.get(f"{_TABLE}style-name") not in hidden:
                sheet = filled(element.get(f"{_TABLE}name", ""), Budget().counting_text(rows), Budget())
                sheets.append(sheet._replace(merges=merges))
            budget.spend(len(rows))
            rows, merges, line = [], [], 1
    return sheets


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _row(element: Element, line: int, merges: list[Merge], budget: Budget) -> list[Any]:
    row: list[Any] = []
    place = 0
    for cell in element:
        repeats, down, across = (_count(cell, what) for what in ("columns-repeated", "rows-spanned", "columns-spanned"))
        if (value := _value(cell)) != "":
            budget.spend(place + repeats - len(row))
            row += [""] * (place - len(row)) + [value] * repeats
            if down > 1 or across > 1:
                merges.append(Merge(line, place, line + down - 1, place + across - 1))
        place += repeats
    return row


def _value(cell: Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = " ".join("".join(_texts(paragraph)) for paragraph in cell.findall(f"{_TEXT}p"))
    if shown.startswith(("#", "Err:")):  # an error value may be stored as the number 0
        return shown
    if kind in ("float", "percentage", "currency"):
        return float(cell.attrib[f"{_OFFICE}value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "").lower() == "true"
    if kind == "date":
        return cell.attrib[f"{_OFFICE}date-value"].replace("T", " ")
    return shown or cell.get(f"{_OFFICE}string-value", "")


def _texts(element: Element) -> Iterator[str]:
    yield " " if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break") else element.text or ""
    for child in element:
        yield from _texts(child)
        yield child.tail or ""
