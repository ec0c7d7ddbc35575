"""Which column plays which part."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from altplan.errors import InputError
from altplan.lifedata.cells import listed, quoted, tidy
from altplan.lifedata.columns import ChoiceNeeded
from altplan.lifedata.entry import take_entry
from altplan.lifedata.headers import ROLES, Header, fold, parse_header
from altplan.lifedata.status import resembles_status
from altplan.lifedata.table import Table

_STATUS_WORDS = frozenset({"status", "censor", "censored", "censoring", "cens", "event", "failed"})


class Roles:
    """The columns of a table by role and by stress. The user's `columns` come first, then the headers' own words."""

    def __init__(self, table: Table, columns: Mapping[str, str], notes: list[str]) -> None:
        self.table = table
        self.headers = [parse_header(header) for header in table.headers]
        self.notes = notes
        self.of: dict[str, int] = {}
        self.stress: dict[str, int] = {}
        self._columns = columns

    def assign(self, stresses: Iterable[str]) -> None:
        names = list(stresses)
        self._take_named(names)
        for name in names:  # before the roles, since a stress may be called `frequency`
            if name not in self.stress and (name in ROLES or name not in self._columns):
                self._take_stress(name, self._called(name, self.free()))
        for role in ("group", "mode"):
            self._take(role, self._naming(role))
        take_entry(self, self._columns)
        self._take_times()
        self._take_outcome()
        self._take_similar([name for name in names if name not in self.stress])

    def free(self) -> list[int]:
        taken = {*self.of.values(), *self.stress.values()}
        return [index for index in range(len(self.headers)) if index not in taken]

    def _choice(self, key: str, problem: str) -> ChoiceNeeded:
        return ChoiceNeeded(
            f"data.columns.{key}",
            f"{problem} Name the header in data.columns.{key}. The headers are {listed(self.table.headers, 40)}.",
        )

    def _listed(self, indices: Iterable[int]) -> str:
        return listed(self.table.headers[index] for index in indices)

    def _called(self, name: str, among: Iterable[int]) -> list[int]:
        return [index for index in among if fold(name) in (fold(self.headers[index].text), self.headers[index].name)]

    def _take_named(self, stresses: list[str]) -> None:
        everything = range(len(self.headers))
        owners: dict[int, str] = {}
        for key, header in self._columns.items():
            field = f"data.columns.{key}"
            if key not in ROLES and key not in stresses:
                if near := get_close_matches(key.lower(), ROLES, 1, 0.8):
                    raise InputError(field, f"This is neither a role nor a stress. Did you mean {near[0]!r}?")
                self.notes.append(f"{field} is not used: no stress of that name is read from the data.")
                continue
            if not header:
                continue
            found = [index for index in everything if self.table.headers[index] == tidy(header)]
            found = found or self._called(header, everything)
            if len(found) != 1:
                problem = "Several columns are" if found else "No column is"
                raise InputError(
                    field, f"{problem} called {quoted(header)}. The headers are {self._listed(everything)}."
                )
            if owners.setdefault(found[0], key) != key:
                raise InputError(field, f"The column {quoted(header)} already serves as {owners[found[0]]}.")
            (self.of if key in ROLES else self.stress)[key] = found[0]

    def _naming(self, role: str) -> list[int]:
        return [] if role in self._columns else [index for index in self.free() if self.headers[index].role == role]

    def _take(self, role: str, found: list[int]) -> None:
        if len(found) > 1:
            raise self._choice(role, f"Several columns could be the {role}: {self._listed(found)}.")
        if found:
            self.of[role] = found[0]

    def _take_stress(self, name: str, found: list[int]) -> None:
        if len(found) > 1:
            raise self._choice(name, f"Several columns could be the stress {name}: {self._listed(found)}.")
        if found:
            self.stress[name] = found[0]

    def _take_times(self) -> None:
        """Leaves either `time`, or `start` and `end`."""
        of = self.of
        if {"time", "end"} <= of.keys():
            raise InputError("data.columns.time", "Name either time, or start and end.")
        if "time" not in of:
            named = "start" in of or "end" in of
            self._take("start", self._naming("start"))
            self._take("end", self._naming("end"))
            times = self._naming("time")
            # ReliaSoft pairs `Last Inspected` with its ordinary time column.
            paired = "start" in of and "end" not in of and (named or self.headers[of["start"]].name.startswith("last"))
            if times and not named and not paired and of.keys() & {"start", "end"}:
                ends = [of.pop(role) for role in ("start", "end") if role in of]
                raise self._choice(
                    "time", f"The times could be in {self._listed(times)} or in {self._listed(ends)} (start and end)."
                )
            if "end" not in of and ("start" not in of or paired):
                self._take("time", times or self._likely_times())
        if "start" in of and "time" in of:
            of["end"] = of.pop("time")
        if "end" in of and "start" not in of:
            if "end" in self._columns or "time" not in self.headers[of["end"]].words:
                raise self._choice("start", "There is a column for the end of each interval but none for its start.")
            of["time"] = of.pop("end")
        if "start" in of and "end" not in of:
            raise self._choice("end", "There is a column for the start of each interval but none for its end.")
        if "time" not in of and "end" not in of:
            raise self._choice("time", "No column is plainly the time.")

    def _likely_times(self) -> list[int]:
        def likely(header: Header) -> bool:
            return header.role is None and (header.measures_life or "time" in header.words or header.name == "t")

        found = [index for index in self.free() if likely(self.headers[index])]
        if len(found) == 1:
            self.notes.append(f"The times were read from the column {self._listed(found)}.")
        return found

    def _take_outcome(self) -> None:
        """Leaves either `tested` and `failed`, or any of `status` and `count`."""
        of = self.of
        if "status" not in of:
            self._take("tested", self._naming("tested"))
        if "tested" in of or "failed" in of:
            self._take("failed", self._naming("failed"))
            if "tested" not in of:
                self._take("tested", self._naming("count"))
            for role in ("tested", "failed"):
                if role not in of:
                    raise self._choice(role, f"One-shot data needs the number of units {role} in each row.")
            if "time" not in of:
                raise self._choice("time", "One-shot data needs the one time at which each row was inspected.")
            for role in of.keys() & {"status", "count"}:
                raise InputError(f"data.columns.{role}", "Name either tested and failed, or status and count.")
            return
        self._take("count", self._naming("count"))
        if "status" not in self._columns:
            self._take("status", self._plain_status() or self._likely_status())

    def _plain_status(self) -> list[int]:
        return self._naming("status") + [index for index in self._naming("failed") if not self._naming("status")]

    def _likely_status(self) -> list[int]:
        """Overlooking a status column would turn survivors into failures, so the cells are searched too."""
        found = [
            index
            for index in self.free()
            if _STATUS_WORDS.intersection(self.headers[index].words)
            or (not self.headers[index].is_serial and resembles_status(self.table.columns[index]))
        ]
        if len(found) == 1:
            self.notes.append(
                f"The status was read from the column {self._listed(found)}."
                ' If it is no status, set data.columns.status to "".'
            )
        return found

    def _take_similar(self, names: list[str]) -> None:
        """A stress takes the only free column that measures the same thing, if no other stress could."""
        free = self.free()
        similar = {}
        for name in names:
            subject = parse_header(name).subject
            subjects = {index: self.headers[index].subject for index in free if name not in self._columns}
            similar[name] = [i for i, other in subjects.items() if other and subject and _alike(subject, other)]
        for name, found in similar.items():
            if any(set(found) & set(other) for rival, other in similar.items() if rival != name):
                raise self._choice(name, f"{self._listed(found)} could be the stress {name} or another stress.")
            self._take_stress(name, found)
            if found and self.headers[found[0]].subject != parse_header(name).subject:
                self.notes.append(f"The stress {name} was read from the column {self._listed(found)}.")
            # Rows with a group may run under a profile and need no column, unless one is there that could be it.
            if not found and "group" not in self.of:
                raise self._choice(name, f"No column is plainly the stress {name}.")


def _alike(one: frozenset[str], other: frozenset[str]) -> bool:
    derived = {"log", "ln", "inverse", "inv", "1", "1000", "delta", "rise", "range", "use", "rate", "ratio"}
    return (one <= other or other <= one) and not derived & (one ^ other)
