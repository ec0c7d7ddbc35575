"""Appended files whose headers differ: each is read by its own columns' roles, and the readings are pooled."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from altplan.errors import InputError
from altplan.lifedata.cells import listed, quoted, tidy
from altplan.lifedata.columns import ChoiceNeeded, Column
from altplan.lifedata.counts import Counting
from altplan.lifedata.elapsed import with_elapsed_times
from altplan.lifedata.headers import ROLES, fold, parse_header
from altplan.lifedata.limits import MAX_LEVELS
from altplan.lifedata.observations import Observations
from altplan.lifedata.reshaping import Reshaped
from altplan.lifedata.roles import Roles
from altplan.lifedata.status import read_status
from altplan.lifedata.table import Table
from altplan.lifedata.units import convert, find_unit, unit_key

Json = dict[str, Any]
P = ParamSpec("P")
R = TypeVar("R")
_TIMES = ("time", "end", "start")
_MARKS_SURVIVORS = ("cens", "susp", "surv", "runout", "alive", "pass")


@dataclass(frozen=True)
class _Piece:
    """The files that share their headers, and those of the user's settings that are meant for them."""

    table: Table
    roles: Roles
    settings: Json

    @property
    def name(self) -> str:
        return self.table.sources[0].name

    def header(self, key: str) -> str | None:
        index = self.roles.stress.get(key, self.roles.of.get(key))
        return None if index is None else self.roles.table.headers[index]

    def unit(self, key: str) -> str | None:
        header = parse_header(self.header(key) or "")
        return None if header.unit_is_doubtful else header.unit

    @property
    def has_codes(self) -> bool:
        """Whether its status cannot be read without `failed_code`."""
        try:
            if "status" in self.roles.of:
                read_status(Column(self.roles.table, self.roles.of["status"], []), None)
        except InputError:
            return True
        return False


def pooling(pool: Callable[[Callable[..., R], Table, Json], R]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Makes a reader of a `table` with one set of headers take several, which `pool` reads with it and joins."""

    def decorate(read: Callable[P, R]) -> Callable[P, R]:
        @wraps(read)
        def read_all(*args: P.args, **kwargs: P.kwargs) -> R:
            settings = dict(inspect.signature(read).bind(*args, **kwargs).arguments)
            table = settings.pop("table")
            return pool(read, table, settings) if table.held else read(*args, **kwargs)

        return read_all

    return decorate


def _has(table: Table, name: str) -> bool:
    return any(tidy(name) == text or fold(name) in (fold(text), parse_header(text).name) for text in table.headers)


def _counterpart(header: str, among: list[str]) -> str | None:
    """The only header that measures the same: by its words, or else by its unit."""
    wanted = parse_header(header)
    same = [text for text in among if wanted.subject and parse_header(text).subject == wanted.subject]
    same = same or [text for text in among if wanted.quantity and parse_header(text).quantity == wanted.quantity]
    return same[0] if len(same) == 1 else None


def own_columns(piece: Table, tables: list[Table], named: Mapping[str, str]) -> dict[str, str]:
    """A header that only another file has says nothing of this one."""
    own: dict[str, str] = {}
    for key, header in named.items():
        if not header:  # "there is no status" was said of the files that came before one with a plain `status`
            if not (key in ("status", "count") and _has(piece, key) and not _has(tables[0], key)):
                own[key] = header
        elif _has(piece, header) or not any(_has(table, header) for table in tables):
            own[key] = header
        elif key not in ROLES and not _has(piece, key):
            spare = [text for text in piece.headers if text not in named.values()]
            if alike := _counterpart(header, spare):
                own[key] = alike
    return own


def _pieces(table: Table, settings: Json, stresses: Iterable[str]) -> list[_Piece]:
    tables, pieces, plain = table.pieces(), [], []
    for own in tables:
        columns = own_columns(own, tables, settings.get("columns") or {})
        roles = Roles(own, columns, [])
        pieces.append(_Piece(own, roles, settings | {"columns": columns}))
        with suppress(InputError):  # reading the piece will say so
            timed = with_elapsed_times(own, columns, None, settings.get("as_of"), settings.get("date_order"))
            units = stresses if isinstance(stresses, Mapping) else dict.fromkeys(stresses)
            shaped = Reshaped(timed.table, units, timed.columns, None, Counting())
            pieces[-1] = _Piece(own, Roles(shaped.table, shaped.columns, []), pieces[-1].settings)
            pieces[-1].roles.assign(stresses)
            plain.append(pieces[-1])
    counted = ["failed", "end"] if settings.get("layout") == "readouts" else ["failed"]
    for key, needed in (("failed_code", ["status"]), ("layout", counted)):
        idle = [piece for piece in plain if piece.roles.of.keys().isdisjoint(needed)]
        for piece in idle if len(idle) < len(pieces) else ():
            piece.settings.pop(key, None)
    return pieces


def _code_notes(pieces: list[_Piece]) -> list[str]:
    """One `failed_code` serves all files, so columns of codes must agree on what they mark."""
    coded = {fold(header): header for piece in pieces if piece.has_codes and (header := piece.header("status"))}
    if len({any(word in name for word in _MARKS_SURVIVORS) for name in coded}) > 1:
        raise InputError(
            "data.failed_code",
            f"The columns {listed(coded.values())} hold codes that may mean opposite things, and there is one"
            " failed_code for all files. Write F for a failure and S for a survivor in the file that you add.",
        )
    return [f"The one failed_code was applied to the columns {listed(coded.values())}."] if len(coded) > 1 else []


@contextmanager
def _within(piece: _Piece) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        field, message = error.problems[0]
        kind = ChoiceNeeded if isinstance(error, ChoiceNeeded) else InputError
        raise kind(field, f"In {piece.name}: {message}") from None


def _first_unit(pieces: list[_Piece], *keys: str) -> str | None:
    return next((unit for piece in pieces for key in keys if (unit := piece.unit(key))), None)


def pooled_observations(interpret: Callable[..., Observations], table: Table, settings: Json) -> Observations:
    """Where the scenario states no unit, the first that a file states serves for all."""
    pieces = _pieces(table, settings, settings["stresses"])
    units: Json = {
        "time_unit": settings.get("time_unit") or _first_unit(pieces, *_TIMES),
        "stresses": {
            name: unit or parse_header(name).unit or _first_unit(pieces, name)
            for name, unit in settings["stresses"].items()
        },
    }
    parts, notes = [], _code_notes(pieces)
    for piece in pieces:
        with _within(piece):
            parts.append(interpret(piece.table, **piece.settings | units))
        notes += [f"In {piece.name}: {note}" for note in parts[-1].notes]
        notes += [
            f"In {piece.name}: The stress {key} was read from the column {quoted(header)}."
            for key, header in piece.settings["columns"].items()
            if header != settings["columns"][key]
        ]
    if settings.get("layout") and len(counts := [piece.name for piece in pieces if "failed" in piece.roles.of]) > 1:
        notes.append(f"The one data.layout was applied to each of {listed(counts)}.")
    groups = Counter(label for part in parts for label in set(part.group) if label)
    if shared := sorted(label for label, files in groups.items() if files > 1):
        notes.append(f"Several files have the group {listed(shared)}. A profile for it applies to the rows of all.")
    return Observations.joined(parts, notes)


def pooled_description(describe: Callable[..., Json], table: Table, settings: Json) -> Json:
    """A stress that an earlier file has under another header names it in `same_as`, and is tallied in its unit."""
    named = [key for key in settings.get("columns") or {} if key not in ROLES]
    pieces = _pieces(table, settings, named)
    parts, notes = [], _code_notes(pieces)
    columns: dict[str, Json] = {}
    for piece in pieces:
        with _within(piece):
            parts.append(describe(piece.table, **piece.settings))
            _check_time_unit(piece, _first_unit(pieces, *_TIMES))
        notes += [f"In {piece.name}: {note}" for note in parts[-1]["notes"]]
        earlier = [h for h, c in columns.items() if c["role"] == "stress" and "same_as" not in c]
        earlier = [header for header in earlier if header not in piece.table.headers]
        by_name = {piece.header(key): pieces[0].header(key) for key in named}
        for column in parts[-1]["columns"]:
            if (header := column["header"]) in columns:
                continue
            same = column["role"] == "stress" and (by_name.get(header) or _counterpart(header, earlier))
            columns[header] = column
            if same in earlier:
                earlier.remove(same)
                column["same_as"] = same
    needs = [f"{part['needs']} (In {piece.name}.)" for piece, part in zip(pieces, parts, strict=True) if part["needs"]]
    return parts[0] | {
        "sources": [source.to_json() for source in table.sources],
        "columns": list(columns.values()),
        "rows": len(table),
        "units": None if needs else sum(part["units"] for part in parts),
        "failures": None if needs else sum(part["failures"] for part in parts),
        "censoring": None if needs else _added(parts, "censoring"),
        "modes": {} if needs else _added(parts, "modes"),
        **_levels([] if needs else parts, columns),
        "notes": notes,
        "needs": needs[0] if needs else None,
    }


def _check_time_unit(piece: _Piece, first: str | None) -> None:
    own = _first_unit([piece], *_TIMES)
    if own and first and unit_key(own) != unit_key(first) and convert(np.zeros(1), own, first) is None:
        raise InputError("data", f"The times are in {quoted(own)}, which cannot be converted to {quoted(first)}.")


def _added(parts: list[Json], key: str) -> dict[str, int]:
    names = dict.fromkeys(name for part in parts for name in part[key])
    return {name: sum(part[key].get(name, 0) for part in parts) for name in names}


def _levels(parts: list[Json], columns: dict[str, Json]) -> Json:
    def restated(header: str, value: float | None) -> tuple[str, float | None]:
        own = columns.get(header, {})
        name = own.get("same_as", header)
        if value is None or name == header or not find_unit(own["unit"] or ""):
            return name, value
        converted = convert(np.array([value]), own["unit"], columns[name]["unit"] or "")
        return name, value if converted is None else float(converted[0])

    rows = [
        (dict(restated(*item) for item in level["stress"].items()), level) for part in parts for level in part["levels"]
    ]
    names = list(dict.fromkeys(name for stress, _ in rows for name in stress))
    levels: dict[tuple[float, ...], Json] = {}
    for stress, level in rows:
        full = {name: stress.get(name) for name in names}
        key = tuple(np.inf if value is None else value for value in full.values())
        total = levels.setdefault(key, {"stress": full, "units": 0, "failures": 0})
        total["units"] += level["units"]
        total["failures"] += level["failures"]
    left_out = sum(part["levels_left_out"] for part in parts) + max(len(levels) - MAX_LEVELS, 0)
    return {"levels": [levels[key] for key in sorted(levels)[:MAX_LEVELS]], "levels_left_out": left_out}
