"""The ways in which a date may be written in one cell."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from typing import Literal

from altplan.lifedata.cells import Cell, tidy

DateOrder = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

_MONTH_NAMES = (
    "january januar janvier enero jänner",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|,? (?:at )?)(\d{1,2})(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r"(?: ?([ap])\.?m\.?)?(?: ?(z|utc|gmt)? ?(?:([+-])([01]\d):?([0-5]\d)?)?)$"
)
_PLAIN = re.compile(r"20\d\d-\d\d-\d\d(?: \d\d:\d\d(?::\d\d)?)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b")
_FIGURES = re.compile(r"(\d{1,4}) ?([-/.年]) ?(\d{1,2}) ?(?:\2|月) ?(\d{1,4})[.日]?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_SERIAL = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")  # the years 1954 to 2119
_SERIAL_ZERO = datetime(1899, 12, 30)


def is_date(cell: Cell) -> bool:
    """Whether the cell is a date written out, in any order of day and month. A number is none."""
    if not isinstance(cell, str) or not 6 <= len(cell) <= 60 or _is_figure(tidy(cell)):
        return False
    return any(to_date(cell, order) for order in ORDERS)


def is_serial(cell: Cell) -> bool:
    """Whether the cell could be a date as Excel counts days, or one such as 20250303."""
    return _is_figure(tidy(cell)) and to_date(cell, "ymd") is not None


def _is_figure(text: str) -> bool:
    return bool(_SERIAL.fullmatch(text)) or text.isdecimal()


def time_of_day(cell: Cell) -> timedelta | None:
    """The time since midnight, if the cell holds nothing but a time such as 14:30 or 2:30 PM."""
    clock = _CLOCK.fullmatch(tidy(cell).casefold())
    return _since_midnight(clock) if clock else None


def to_date(cell: Cell, order: DateOrder) -> datetime | None:
    """The moment that the cell names, or None. `order` counts only where the spelling leaves it open."""
    text = tidy(cell).casefold()
    if _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    if _PLAIN.fullmatch(text):  # the quick way, for the commonest spelling
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    time: timedelta | None = timedelta()
    zone = None
    if clock := _CLOCK.search(text):
        text, time = text[: clock.start()], _since_midnight(clock)
        if clock[5] or clock[6]:
            offset = timedelta(hours=int(clock[7] or 0), minutes=int(clock[8] or 0))
            zone = timezone(-offset if clock[6] == "-" else offset)
    fields = _year_month_day(_ORDINAL.sub("", _WEEKDAY.sub("", text)), order)
    if fields is None or time is None or len(fields[0]) not in (2, 4):
        return None
    try:
        year, month, day = map(int, fields)
        if len(fields[0]) == 2:
            year += 2000 if year < 69 else 1900
        # Excel shows an empty date, or a duration, as a day in 1899, 1900 or 1904; databases write 9999 for none.
        return datetime(year, month, day, tzinfo=zone) + time if 1904 < year < 2200 else None
    except (ValueError, OverflowError):
        return None


def _since_midnight(clock: re.Match[str]) -> timedelta | None:
    hour, minute, second = int(clock[1]), int(clock[2] or 0), float((clock[3] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or hour > (12 if clock[4] else 24):
        return None
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _year_month_day(text: str, order: DateOrder) -> tuple[str, str, str] | None:
    if compact := _COMPACT.fullmatch(text):
        return compact[1], compact[2], compact[3]
    if figures := _FIGURES.fullmatch(text):
        first, second, third = figures[1], figures[3], figures[4]
        if len(first) == 4 or order == "ymd":
            return first, second, third
        return (third, second, first) if order == "dmy" else (third, first, second)
    tokens = [token for token in _TOKEN.findall(text) if token not in ("of", "de")]
    months = [token for token in tokens if token in _MONTHS]
    numbers = [token for token in tokens if token.isdecimal()]
    if (len(tokens), len(months), len(numbers)) != (3, 1, 2):
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return year, str(_MONTHS[months[0]]), day
