"""Which column plays which part."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from altplan.errors import InputError
from altplan.lifedata.cells import is_missing, is_number, listed, quoted, split_unit, tidy
from altplan.lifedata.columns import ChoiceNeeded
from altplan.lifedata.counting import count_columns
from altplan.lifedata.entry import take_entry
from altplan.lifedata.headers import ROLES, Header, fold, parse_header
from altplan.lifedata.status import is_free_text, resembles_status, survivor_mark
from altplan.lifedata.table import Table
from altplan.lifedata.units import find_unit


class Roles:
    """The columns of a table by role and by stress. The user's `columns` come first, then the headers' own words."""

    def __init__(self, table: Table, columns: Mapping[str, str], notes: list[str]) -> None:
        self.table = table
        self.headers = [parse_header(header) for header in table.headers]
        self.notes = notes
        self.of: dict[str, int] = {}
        self.stress: dict[str, int] = {}
        self._columns = columns
        self._stresses: dict[str, str | None] = {}

    def assign(self, stresses: Iterable[str]) -> None:
        """`stresses` are names, or a mapping of names to their units."""
        self._stresses = dict(stresses) if isinstance(stresses, Mapping) else dict.fromkeys(stresses)
        names = list(self._stresses)
        self._take_named(names)
        for name in names:  # before the roles, since a stress may be called `frequency`
            if name not in self.stress and (name in ROLES or name not in self._columns):
                self._take_stress(name, self._called(name, self.free()))
        for role in ("group", "mode"):
            self._take(role, self._naming(role))
        take_entry(self, self._columns)
        self._take_survival()
        self._take_times()
        self._take_end_of_test()
        self._take_outcome()
        self._take_similar([name for name in names if name not in self.stress])

    def free(self) -> list[int]:
        taken = {*self.of.values(), *self.stress.values()}
        return [index for index in range(len(self.headers)) if index not in taken]

    def is_named(self, key: str) -> bool:
        """Whether the user has said which column this is, or that there is none."""
        return key in self._columns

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
                if key == "value" and not header:  # the user says that these are no measurements
                    continue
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
            problem = f"Several columns could be the {role}: {self._listed(found)}."
            if role == "time":
                problem += (
                    " If one holds the times of failures and one those of survivors, name the second in"
                    " data.columns.survival. If each is for a stress level, put them in one column, beside the stress."
                )
            raise self._choice(role, problem)
        if found:
            self.of[role] = found[0]

    def _take_stress(self, name: str, found: list[int]) -> None:
        if len(found) > 1:
            raise self._choice(name, f"Several columns could be the stress {name}: {self._listed(found)}.")
        if found:
            self.stress[name] = found[0]

    def _filled(self, index: int) -> list[bool]:
        cells = self.table.columns[index]
        filled = {cell: not is_missing(tidy(cell)) for cell in set(cells)}
        return list(map(filled.__getitem__, cells))

    def _holds_times(self, index: int) -> bool:
        """Numbers other than the codes of a status, under a header that speaks of time."""
        if not self.headers[index].says_time:
            return False
        texts = {text for cell in set(self.table.columns[index][:5000]) if not is_missing(text := tidy(cell))}
        return not texts <= {"0", "1"} and all(is_number(split_unit(text)[0]) for text in texts)

    def _take_survival(self) -> None:
        """A column for the times of survivors, beside another for those of failures."""
        if self.is_named("survival") or self.of.keys() & {"start", "end"} or self._naming("start"):
            return
        found = [index for index in self.free() if self.headers[index].says_survival and self._holds_times(index)]
        others = [self.headers[index] for index in self.free() if index not in found]
        if "time" in self.of or any(h.role == "time" or (h.says_time and "fail" in h.name) for h in others):
            self._take("survival", found)

    def _take_end_of_test(self) -> None:
        """Rows with no failure time may have the time that they had run in another column."""
        of = self.of
        if "survival" in of and "time" not in of:
            raise InputError("data.columns.survival", "This goes with a column of failure times, not with intervals.")
        if "time" not in of or "survival" in of or self.is_named("survival"):
            return
        others = [index for index in self.free() if self._holds_times(index)]
        blank = [row for row, filled in enumerate(self._filled(of["time"])) if not filled] if others else []
        found = [index for index in others if blank and any(map(self._filled(index).__getitem__, blank))]
        of_failures = "fail" in self.headers[of["time"]].name or self.headers[of["time"]].name == "ttf"
        # With a status column, a blank row may be a sheet that is not yet filled in, beside the planned duration.
        if len(found) == 1 and of_failures and self.headers[found[0]].says_end_of_test and not self._naming("status"):
            of["survival"] = found[0]
        elif found:
            self.notes.append(
                f"Rows with no time in {self._listed([of['time']])} have one in {self._listed(found)}. If those units"
                " were still working then, name that column in data.columns.survival: without them the life is too"
                " short."
            )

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
        if not self.is_named("count"):
            self._take("count", count_columns(self, [name for name in self._stresses if name not in self.stress]))
        if "status" not in self._columns:
            self._take("status", self._plain_status() or self._likely_status())

    def _plain_status(self) -> list[int]:
        return self._naming("status") + [index for index in self._naming("failed") if not self._naming("status")]

    def _likely_status(self) -> list[int]:
        """Overlooking a status column would turn survivors into failures, so the cells are searched too."""

        def likely(index: int) -> bool:
            header, cells = self.headers[index], self.table.columns[index]
            if header.says_survival and survivor_mark(cells) is not None:
                return False
            if header.says_status or (header.says_survival and not header.says_time and len(set(cells)) == 2):
                return True
            return not header.is_serial and resembles_status(cells) and not (header.is_remark and is_free_text(cells))

        found = list(filter(likely, self.free()))
        if len(found) > 1 and "time" in self.of:  # `turn_event` goes with `turn_hours`
            mode = set(self.headers[self.of["time"]].words) - {"time", "to", "of"}
            found = [index for index in found if mode.intersection(self.headers[index].words)] or found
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
        claimed = {index for found in similar.values() for index in found}
        for name in names:
            if not similar[name] and not self.is_named(name):
                similar[name] = self._headed_by_unit(name, [index for index in free if index not in claimed])
        for name, found in similar.items():
            if any(set(found) & set(other) for rival, other in similar.items() if rival != name):
                raise self._choice(name, f"{self._listed(found)} could be the stress {name} or another stress.")
            self._take_stress(name, found)
            if found and self.headers[found[0]].subject != parse_header(name).subject:
                self.notes.append(f"The stress {name} was read from the column {self._listed(found)}.")
            # Rows with a group may run under a profile and need no column, unless one is there that could be it.
            if not found and "group" not in self.of:
                raise self._choice(name, f"No column is plainly the stress {name}.")

    def _headed_by_unit(self, name: str, among: list[int]) -> list[int]:
        """The columns whose whole header is a unit of what the stress measures, as `psi`."""
        unit = find_unit(self._stresses[name] or "")
        return [i for i in among if unit and not self.headers[i].words and self.headers[i].subject == {unit.quantity}]


def _alike(one: frozenset[str], other: frozenset[str]) -> bool:
    derived = {"log", "ln", "inverse", "inv", "1", "1000", "delta", "rise", "range", "use", "rate", "ratio"}
    return (one <= other or other <= one) and not derived & (one ^ other)
