"""Which columns hold dates, and what happened on them."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import islice

from altplan.lifedata.cells import Cell, is_missing, is_number, listed, tidy
from altplan.lifedata.columns import ChoiceNeeded
from altplan.lifedata.dates import is_date, is_serial, time_of_day, to_date
from altplan.lifedata.headers import fold, parse_header
from altplan.lifedata.table import Table

# The first that matches a word of the header counts: `last seen OK` is no removal, and `failed on` is no start.
_EVENTS = {
    "entry": r"entry|entered",
    "seen": r"last|good|ok|seen",
    "failure": r"fail\w*|died|death|broke\w*|breakdown|ausfall\w*",
    "end": r"end|ended|ende|enddate|enddatum|endtime|stop\w*|finish\w*|remov\w*|out|off|return\w*|censor\w*"
    r"|suspen\w*|unload\w*|withdraw\w*|retire\w*|complet\w*|until|fin",
    "start": r"start\w*|begin\w*|install\w*|commission\w*|loaded|service|deploy\w*|début|inicio",
    "weak end": r"to|readout|inspect\w*|event",
    "weak start": r"in|on|from|ship\w*",
}
_DATE_WORD = re.compile(r"(?<!up)date|datum|timestamp|fecha|日期")
_SAMPLE = 200


def find_date_columns(
    table: Table, columns: Mapping[str, str], expected: bool, by_calendar: bool, notes: list[str]
) -> dict[str, int] | None:
    """The column of each event: `start`, and any of `end`, `failure`, `seen` (last seen working) and `entry`.

    Empty if there are dates but the times come from elsewhere, and None if there are none. `expected` says that the
    request speaks of dates, so that bare numbers under `start` and `end` may be Excel's. They are not unless life is
    measured `by_calendar`, rather than in cycles or distance.
    """
    everything = range(len(table.headers))
    named = {
        index: key
        for key, header in columns.items()
        for index in everything
        if header and fold(header) in (fold(table.headers[index]), parse_header(table.headers[index]).name)
    }
    dated = [index for index in everything if _mostly_dates(table.columns[index])]
    if by_calendar:
        dated += _serial_columns(
            table, [i for i in everything if i not in dated], named, expected or bool(dated), notes
        )
    dated = [index for index in dated if named.get(index, "end") in ("start", "end", "time", "entry")]
    if not dated:
        return None
    chosen = any(named.get(index) in ("start", "end", "time") for index in dated)
    if not chosen and _has_times(table, columns, named, dated):
        return {}
    found: dict[str, list[int]] = defaultdict(list)
    for index in sorted(dated):
        event = _event(table.headers[index])
        if index in named:
            closing = "failure" if event == "failure" else "end"
            event = named[index] if named[index] in ("start", "entry") else closing
        elif (
            (columns.get("entry") is not None and event == "entry")
            or (columns.get("start") and event.endswith("start"))
            or ((columns.get("end") or columns.get("time")) and event in ("end", "weak end", "failure"))
        ):
            continue
        found[event].append(index)
    if not found["start"]:
        found["start"] = found["weak start"] or found.pop("entry", [])
    if not found["end"] and not found["failure"]:
        found["end"] = found["weak end"] or found.pop("seen", [])
    if not found["end"] and not found["failure"] and expected:  # nothing has failed yet
        found["failure"] = [
            i for i in everything if _event(table.headers[i]) == "failure" and not _some(table.columns[i])
        ]
    events = {event: found[event] for event in ("start", "end", "failure", "seen", "entry") if found[event]}
    unclear = "start" not in events or not events.keys() & {"end", "failure"}
    if unclear and not chosen and (not events or _has_ages(table, dated)):
        return None  # a date that plays no part, or one that strayed among ages: the other readers say so
    if unclear or any(len(indices) > 1 for indices in events.values()):
        raise ChoiceNeeded(
            "data.columns.start" if len(events.get("start", ())) != 1 else "data.columns.end",
            f"The dates in {listed(table.headers[index] for index in dated)} do not plainly give each unit's time."
            " That takes a column for the date on which it started and one for the date on which it failed or was"
            " taken off: name them in data.columns.start and data.columns.end. Or name a column of elapsed times in"
            " data.columns.time.",
        )
    taken = {event: indices[0] for event, indices in events.items()}
    if unused := [table.headers[index] for index in dated if index not in taken.values()]:
        notes.append(f"Columns of dates that were not used: {listed(unused)}.")
    return taken


def clock_column(table: Table, index: int) -> int | None:
    """The column that gives the time of day for the dates in this one: `Start time` for `Start date`."""
    event = _event(table.headers[index])
    for other, header in enumerate(table.headers):
        if _event(header) == event or (other == index + 1 and not _event(header)):
            cells = _some(table.columns[other])
            if 2 * sum(time_of_day(cell) is not None for cell in cells) > len(cells):
                return other
    return None


def _event(header: str) -> str:
    words = parse_header(header).words
    return next((event for event, pattern in _EVENTS.items() if any(re.fullmatch(pattern, w) for w in words)), "")


def _some(cells: Collection[Cell], most: int | None = _SAMPLE) -> list[Cell]:
    return list(islice((cell for cell in dict.fromkeys(cells) if not is_missing(tidy(cell))), most))


def _mostly_dates(cells: Collection[Cell]) -> bool:
    sample = _some(cells)
    dates = sum(map(is_date, sample))
    return dates > 0 and 2 * (dates + sum(map(is_serial, sample))) >= len(sample)


def _unlike_readouts(starts: Collection[Cell], ends: Collection[Cell]) -> bool:
    """Readouts are few and at whole times, and an interval between them has one end."""
    pairs = set(zip(starts, ends, strict=True))
    moments = {date for cell in _some([*starts, *ends]) if (date := to_date(cell, "ymd"))}
    overlap = len(pairs) > 3 * len(set(starts))
    return overlap or len(moments) > 2 * len(set(starts) & set(ends)) + 10 or any(date.hour for date in moments)


def _is_recent(cell: Cell) -> bool:
    date = to_date(cell, "ymd")
    return date is not None and 1995 <= date.year <= 2050


def _has_ages(table: Table, dated: list[int]) -> bool:
    starts = [index for index, header in enumerate(table.headers) if parse_header(header).role == "start"]
    return any(index not in dated and any(map(is_number, _some(table.columns[index]))) for index in starts)


def _has_times(table: Table, columns: Mapping[str, str], named: Mapping[int, str], dated: list[int]) -> bool:
    """Whether other columns give the elapsed times, which then count for more than the calendar."""
    if any(columns.get(role) for role in ("time", "end")):
        return True
    for index, header in enumerate(map(parse_header, table.headers)):
        likely = header.role is None and (header.measures_life or "time" in header.words or header.name == "t")
        timed = (likely and not header.unit_is_doubtful) or header.role in ("time", "end")
        if timed and index not in dated and index not in named and any(map(is_number, _some(table.columns[index]))):
            return True
    return False


def _serial_columns(
    table: Table, among: list[int], named: Mapping[int, str], expected: bool, notes: list[str]
) -> list[int]:
    """The columns of numbers that are dates. Under a bare `start` and `end` they could be ages too."""
    sure, possible = [], {}
    for index in among:
        header = parse_header(table.headers[index])
        says_date = bool(_DATE_WORD.search(fold(header.text)))
        event = named.get(index) or _event(header.text)
        if not (says_date or event) or ((header.measures_life or header.bracketed) and not says_date):
            continue
        cells = _some(table.columns[index])
        if cells and all(map(is_serial, cells)):
            if says_date:
                sure.append(index)
            elif expected or all(_is_recent(cell) for cell in cells):
                possible[index] = event
    starts = [index for index, event in possible.items() if event.endswith("start")]
    ends = [index for index, event in possible.items() if event.endswith(("end", "failure"))]
    if not (starts and ends):
        return sure + (starts + ends if expected or sure else [])
    could_be_ages = starts[0] in named or parse_header(table.headers[starts[0]]).role == "start"
    if expected or not could_be_ages or _unlike_readouts(table.columns[starts[0]], table.columns[ends[0]]):
        return sure + starts + ends
    notes.append(
        f"The columns {listed(table.headers[i] for i in (starts[0], ends[0]))} were read as ages, but could be dates"
        " as Excel counts them. If they are, set data.date_order to ymd, or put `date` in their headers."
    )
    return sure
