"""Tables with a column for each stress level, such as `85 C` and `125 C`, stacked into a row for each cell."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, is_number, listed, quoted, tidy, to_number
from altplan.lifedata.count_headers import counts_failures, counts_tested, says_readout, survivor_kind
from altplan.lifedata.headers import Header, fold, parse_header
from altplan.lifedata.limits import check_size
from altplan.lifedata.rebuilding import Named, is_blank, rebuilt
from altplan.lifedata.table import Table
from altplan.lifedata.units import LIFE_QUANTITIES, find_unit

_AMOUNT = re.compile(
    r"(?<![0-9.])((?:(?<!\w)-)?[0-9]+(?:[.,][0-9]+)?)[ _]?"
    r"((?:°|deg(?:rees?)?\.?)[ _]?[CFKcfk]|% ?(?i:r\.?h\.?)?|[A-Za-z]+(?:/mm2?)?)?"
)
_SIZE = re.compile(r"[(\[]?\b(?:n|ss) ?= ?([0-9]{1,9})[)\]]?|[(\[]([0-9]{1,9}) (?:units|parts|pcs|devices)[)\]]", re.I)
_STRESS_OF = {"percent": "humidity", "pressure": "stress"}
_FILLERS = re.compile(r"\b(?:at|temp|temperature|t|voltage|stress|load|level|oven|chamber|rh)\b|[@=/,;&+:]", re.I)
_SURVIVOR = r"\+|\*|s|c|susp\.?|suspended|cens\.?|censored|survived|run-? ?out|ro"
_MARKED = re.compile(rf"(?:>=?|≥|\+) ?(.+)|(.+?) ?(?:{_SURVIVOR}|\((?:{_SURVIVOR})\))|\((.+)\)", re.I)
_FAILED = re.compile(r"(.+?) ?(?:f|\(f\))", re.I)
_FRACTION = re.compile(r"([0-9]{1,15}) ?(?:/|of|out of) ?([0-9]{1,15})")


@dataclass(frozen=True)
class _Heading:
    index: int
    level: tuple[tuple[str, float], ...]  # the header and the value of each stress
    field: str  # what the header says besides, such as `status`
    size: str  # the sample size, as in `85 C (n=60)`


def stack_levels(
    table: Table, stresses: Mapping[str, str | None], named: list[str], notes: list[str]
) -> tuple[Table, bool]:
    """The table with a column for each stress, and whether its counts have one sample size for each level.

    A table stays as it is if the user has `named` the header of one level for a role.
    """
    headings = [each for i, text in enumerate(table.headers) if (each := _heading(i, text, stresses))]
    levels: dict[tuple[object, int], dict[str, _Heading]] = {}
    for heading in headings:
        repeat = sum(level == heading.level and heading.field in fields for (level, _), fields in levels.items())
        levels.setdefault((heading.level, repeat), {})[heading.field] = heading
    blocks = list(levels.values())
    shapes = {(frozenset(block), *(name for name, _ in next(iter(block.values())).level)) for block in blocks}
    if len(blocks) < 2 or len(shapes) > 1 or any(table.headers[each.index] in named for each in headings):
        return table, False
    kept = [index for index in range(len(table.headers)) if index not in {each.index for each in headings}]
    headers = [parse_header(table.headers[index]) for index in kept]
    times = [
        i for i, header in zip(kept, headers, strict=True) if header.role in ("time", "end") or header.measures_life
    ] or [i for i, header in zip(kept, headers, strict=True) if says_readout(header)]
    if _are_measurements(headings, headers, bool(times)):
        return table, False
    check_size(len(table) * len(blocks), len(kept) + len(blocks[0]) + 3)
    cells = [
        (row, block)
        for row in range(len(table))
        for block in blocks
        if not all(is_blank(table.columns[each.index][row]) for each in block.values())
    ]
    if not cells:
        raise InputError("data", "No row holds a result. Fill in the time and the outcome of at least one unit.")
    fields = list(blocks[0])
    one_sample = False
    added: list[Named]
    if len(fields) > 1:
        added = [(_named(field), [table.columns[block[field].index][row] for row, block in cells]) for field in fields]
    elif times:
        has_tested = any(map(counts_tested, headers))
        cells, added, one_sample = _counts(table, cells, fields[0], times[-1], has_tested)
    else:
        split = [_time_and_status(table, row, block[fields[0]].index) for row, block in cells]
        added = [(_time_header(fields[0]), [time for time, _ in split])]
        if any(status != "F" for _, status in split):
            added.append(("status", [status for _, status in split]))
    for place, (name, _) in enumerate(headings[0].level):
        added.append((name, [block[fields[0]].level[place][1] for _, block in cells]))
    notes.append(f"The stress levels were read from the headers {listed(table.headers[h.index] for h in headings)}.")
    return rebuilt(table, [row for row, _ in cells], kept, added), one_sample


def _are_measurements(headings: list[_Heading], others: list[Header], has_times: bool) -> bool:
    """Whether a row is a unit already, and headers such as `leakage at 25 C` stand over what was measured on it."""
    subjects = {parse_header(name).subject for name, _ in headings[0].level}
    if any(header.role in ("status", "failed") or header.subject in subjects for header in others):
        return True
    fields = [parse_header(each.field.strip("()[]")) for each in headings if each.field]
    return has_times and not all(counts_failures(each) or counts_tested(each) or survivor_kind(each) for each in fields)


def _heading(index: int, text: str, stresses: Mapping[str, str | None]) -> _Heading | None:
    text = tidy(text)
    size = _SIZE.search(text)
    text = _SIZE.sub("", text)
    level = []

    def take(match: re.Match[str]) -> str:
        spelled = match[2] or ""
        unit = find_unit(spelled)
        own = [name for name, its in stresses.items() if its and spelled and fold(its) == fold(spelled)]
        if unit and unit.quantity not in LIFE_QUANTITIES:
            alike = [n for n, its in stresses.items() if (u := find_unit(its or "")) and u.quantity == unit.quantity]
            name = alike[0] if len(alike) == 1 else _STRESS_OF.get(unit.quantity, unit.quantity)
            header = name if name.endswith(")") else f"{name} ({unit.name})"
        elif len(own) == 1:
            header = own[0]
        elif not spelled and (before := fold(text[: match.start()])) in ("temp", "temperature", "voltage", "stress"):
            header = "temperature" if before == "temp" else before
        else:
            return match[0]
        digits = match[1].replace(",", "" if re.search(r"^[1-9][0-9]*,[0-9]{3}$", match[1]) else ".")
        level.append((header, float(digits)))
        return " "

    rest = _FILLERS.sub(" ", _AMOUNT.sub(take, text).replace("_", " "))
    field = " ".join(re.sub(r"[(\[] *[)\]]", "", rest).strip(" -").casefold().split())
    field = re.sub(r"^(?:group|leg|cell|lot|test)\b ?(?:[a-z]|[0-9]+)?\b|^[a-z0-9]$", "", field).strip()
    if not level or len(dict(level)) < len(level):
        return None
    return _Heading(index, tuple(sorted(level)), field, (size[1] or size[2]) if size else "")


def level_in(text: str, stresses: Mapping[str, str | None]) -> dict[str, float]:
    """The stress levels that a header names, each under a header for a column of them."""
    heading = _heading(0, text, stresses)
    return dict(heading.level) if heading else {}


def _named(field: str) -> str:
    return f"time {field}".strip() if not field or field[0] in "([" else field


def _time_header(field: str) -> str:
    header = parse_header(_named(field))
    if header.role != "time" and not header.measures_life and (counts_tested(header) or survivor_kind(header)):
        raise InputError("data", f"The columns of {quoted(field)} need a column of times beside them.")
    return f"time ({header.unit})" if header.unit else "time"


def _time_and_status(table: Table, row: int, index: int) -> tuple[Cell, str]:
    cell = table.columns[index][row]
    if is_number(cell):
        return cell, "F"
    text = tidy(cell)
    for pattern, status in ((_MARKED, "S"), (_FAILED, "F"), (re.compile(r"<=? ?(.+)"), "left")):
        if (match := pattern.fullmatch(text)) and is_number(time := match[match.lastindex or 1]):
            return time, status
    raise InputError(
        "data",
        f"On {table.where(row)} the column {quoted(table.headers[index])} holds {quoted(cell)}."
        " Write the time of a failure as 1000, and that of a survivor as 1000+.",
    )


_Cells = list[tuple[int, dict[str, _Heading]]]


def _counts(table: Table, cells: _Cells, field: str, time: int, has_tested: bool) -> tuple[_Cells, list[Named], bool]:
    """Cells such as `3/60`, or counts whose sample size is in the header, a column or a row of its own."""
    header = parse_header(field.strip("()[]"))
    failed_header = header.text if counts_failures(header) else "failed"
    fractions = [_FRACTION.fullmatch(tidy(table.columns[block[field].index][row])) for row, block in cells]
    if all(fractions):
        pairs = [(int(match[1]), int(match[2])) for match in fractions if match]
        if all(first >= second for first, second in pairs):
            pairs = [(second, first) for first, second in pairs]  # as in 77/0, the sample size first
        return cells, [(failed_header, [f for f, _ in pairs]), ("tested", [n for _, n in pairs])], False
    counts: dict[_Heading, dict[int, int]] = {}  # by row
    for row, block in cells:
        counts.setdefault(block[field], {})[row] = _count(table, row, block[field].index)
    labels = dict(enumerate(map(tidy, table.columns[time])))
    at = {row: to_number(label.replace(",", ""), ".") for row, label in labels.items()}
    words = {row: label for row, label in labels.items() if at[row] is None}
    size_rows = {row for row, label in words.items() if counts_tested(parse_header(label))}
    size_rows = size_rows or {row for row in labels if at[row] == 0 and any(each.get(row) for each in counts.values())}
    survivor_rows = {row for row, text in words.items() if survivor_kind(parse_header(text)) or _MARKED.fullmatch(text)}
    other_rows = size_rows | survivor_rows
    cells = [(row, block) for row, block in cells if row not in other_rows]
    values = [counts[block[field]][row] for row, block in cells]
    if has_tested and not other_rows:
        return cells, [(failed_header, values)], True
    sizes, runs = {}, {}
    for heading, column in counts.items():
        given = [int(heading.size)] if heading.size else [column[row] for row in size_rows if row in column]
        if not given and not survivor_rows:
            raise InputError(
                "data",
                f"The column {quoted(table.headers[heading.index])} has counts but no sample size. Add a row that"
                " starts with `sample size`, or write each cell as failed and tested, as in 3/60.",
            )
        sizes[heading] = given[0] if given else sum(column.values())
        runs[heading] = [column[row] for row in sorted(column.keys() - other_rows, key=lambda row: at[row] or 0)]
    tested = [sizes[block[field]] for _, block in cells]
    dwindling = all(before >= after for run in runs.values() for before, after in pairwise(run))
    if survivor_kind(header) or (not field and dwindling and any(sum(runs[each]) > sizes[each] for each in runs)):
        values = [size - working for size, working in zip(tested, values, strict=True)]
        failed_header = "cumulative failures"  # the cells count the units still working
    elif survivor_rows and all(
        sum(count for row, count in counts[each].items() if row not in size_rows) == sizes[each] for each in counts
    ):
        failed_header = "new failures"
    return cells, [(failed_header, values), ("tested", tested)], True


def _count(table: Table, row: int, index: int) -> int:
    text = tidy(table.columns[index][row])
    if match := re.fullmatch(r"([0-9]{1,15})(?:[.,]0)?", text):
        return int(match[1])
    raise InputError(
        "data",
        f"On {table.where(row)} the column {quoted(table.headers[index])} holds {quoted(text)}. Beside a column of"
        " times, give a whole number of failures in every cell, or failed and tested as in 3/60.",
    )
