"""The text of one cell: tidying it, and the ways in which a number may be written."""

import re
import unicodedata
from collections.abc import Iterable

Cell = str | int | float

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff]")
_MISSING = frozenset({"", "*", ".", "-", "--", "–", "—", "•", "na", "n/a", "nan", "null", "none", "<na>"})
_INFINITE = {"inf": "inf", "+inf": "inf", "infinity": "inf", "∞": "inf", "-inf": "-inf", "-infinity": "-inf"}


def _number(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands} '\u2019][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?")


def _proof(decimal: str, thousands: str) -> re.Pattern[str]:
    """A line that is a number with this decimal mark, and is none with the other."""
    body = (
        rf"(?![1-9][0-9]{{0,2}}[{decimal}][0-9]{{3}}$)[0-9]*[{decimal}][0-9]+(?:[eE][+-]?[0-9]+)?"
        rf"|[1-9][0-9]{{0,2}}(?:[{thousands} \u00a0\u202f'][0-9]{{3}})+[{decimal}][0-9]+"
    )
    return re.compile(rf"^[+\u2212-]?(?:{body})$", re.MULTILINE)


_NUMBERS = {".": _number(".", ","), ",": _number(",", ".")}
_WITH_UNIT = re.compile(r"([+-]?[0-9.,][0-9.,' ]*(?:[eE][+-]?[0-9]+)?) ?((?:[°%]|[^\W\d]).{0,15})")
_PROOFS = {".": _proof(".", ","), ",": _proof(",", ".")}


def tidy(cell: Cell) -> str:
    """The cell as a person sees it: no invisible characters, wide letters or apostrophe that guards a formula."""
    if not isinstance(cell, str):
        return str(cell)
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFKC", _INVISIBLE.sub("", cell).replace("º", "°").replace("˚", "°"))
        cell = cell.replace("\u2212", "-")
    return " ".join(cell.strip().removeprefix("'").split())


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def to_number(text: str, decimal: str) -> float | None:
    """The value of tidied text under this decimal mark, or None if it is not a number."""
    if _NUMBERS[decimal].fullmatch(text):
        for mark in (" ", "'", "\u2019", "," if decimal == "." else "."):
            text = text.replace(mark, "")
        return float(text.replace(",", "."))
    word = _INFINITE.get(text.casefold())
    return float(word) if word else None


def is_number(cell: Cell) -> bool:
    text = tidy(cell)
    return not isinstance(cell, str) or any(pattern.fullmatch(text) for pattern in _NUMBERS.values())


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """`12.5 V` as its number and what follows. Any other cell has nothing that follows."""
    match = _WITH_UNIT.fullmatch(tidy(cell)) if isinstance(cell, str) and not is_number(cell) else None
    return (match[1].strip(), match[2]) if match and is_number(match[1]) else (cell, "")


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove. `12,5` proves a comma; `1,234` proves nothing."""
    text = "\n".join([cell for cell in cells if isinstance(cell, str)])
    return {mark for mark, proof in _PROOFS.items() if mark in text and proof.search(text)}


def quoted(cell: Cell) -> str:
    text = tidy(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(cells: Iterable[Cell], most: int = 20) -> str:
    names = list(cells)
    return ", ".join(map(quoted, names[:most])) + (f" and {len(names) - most} more" if len(names) > most else "")
