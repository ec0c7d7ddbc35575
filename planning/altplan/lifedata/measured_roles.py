"""Which column plays which part in a table of measurements."""

from collections.abc import Iterable, Mapping

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, is_number, split_unit, tidy
from altplan.lifedata.headers import ROLES, Header
from altplan.lifedata.rebuilding import is_blank
from altplan.lifedata.roles import Roles

MEASURED_ROLES = ("time", "value", "unit", "group")
_VALUE_WORDS = frozenset({"value", "response", "measurement", "measured", "reading", "degradation"})


def says_value(header: Header) -> bool:
    return bool(header.words) and set(header.words) <= _VALUE_WORDS


def mostly_numbers(cells: Iterable[Cell]) -> bool:
    filled = [cell for cell in set(cells) if not is_blank(cell)]
    return 2 * sum(is_number(split_unit(cell)[0]) for cell in filled) > len(filled)


class MeasuredRoles(Roles):
    """The roles are `MEASURED_ROLES`."""

    def assign(self, stresses: Iterable[str]) -> None:
        self.assign_conditions(stresses)
        self._require_stresses()
        self.assign_readings()

    def assign_conditions(self, stresses: Iterable[str]) -> None:
        """What the user has named, the time, the group, and the stresses that a header calls by name."""
        self._stresses = dict(stresses) if isinstance(stresses, Mapping) else dict.fromkeys(stresses)
        for key, header in self._columns.items():
            if header and key in ROLES and key not in (*MEASURED_ROLES, *self._stresses):
                raise InputError(f"data.columns.{key}", "is for lifetimes. Measurements have a time, value and unit.")
        own = [role for role in ("value", "unit") if role not in self._stresses]
        self._take_named([*self._stresses, *own])
        self.of |= {role: self.stress.pop(role) for role in own if role in self.stress}
        for name in self._stresses:
            if not self.is_named(name):
                self._take_stress(name, self._called(name, self.free()))
        self._take("group", self._naming("group"))
        if "time" not in self.of:
            self._take("time", self._naming("time") or self._likely_times())
        if "time" not in self.of:
            raise self._choice("time", "No column is plainly the time.")

    def _take(self, role: str, found: list[int]) -> None:
        if len(found) > 1:
            raise self._choice(role, f"Several columns could be the {role}: {self._listed(found)}.")
        super()._take(role, found)

    def _require_stresses(self) -> None:
        self._take_similar([name for name in self._stresses if name not in self.stress])
        for name in self._stresses.keys() - self.stress.keys():
            raise self._choice(name, f"No column is plainly the stress {name}.")

    def assign_readings(self) -> None:
        """The unit, if any column names it, and the value."""
        if not self.is_named("value"):
            self._take("value", [index for index in self.free() if says_value(self.headers[index])])
        if not self.is_named("unit"):
            self._take_unit()
        if "value" not in self.of:
            self._take("value", self.could_be_values())
            if "value" not in self.of:
                raise self._choice("value", "No column is plainly the measured value.")
            self.notes.append(f"The measurements were read from the column {self._listed([self.of['value']])}.")

    def could_be_values(self) -> list[int]:
        numeric = [i for i in self.free() if not self.headers[i].is_serial and mostly_numbers(self.table.columns[i])]
        return [index for index in numeric if self.varies_like_readings(index)] or numeric

    def varies_like_readings(self, index: int) -> bool:
        """Whether the column takes more values than a setting of the test would."""
        cells = [cell for cell in self.table.columns[index] if not is_blank(cell)]
        return len(set(cells)) > min(12, len(cells) / 2)

    def _take_unit(self) -> None:
        named = [
            index
            for index in self.free()
            if (self.headers[index].names_specimens or self.headers[index].name in ("id", "unitid", "serialnumber"))
        ]
        found = [index for index in named if self.follows_units(index)][:1] or named[:1]
        if not found and len(found := list(filter(self.follows_units, self.free()))) == 1:
            self.notes.append(f"The units were told apart by the column {self._listed(found)}.")
        if len(found) == 1:
            self.of["unit"] = found[0]

    def follows_units(self, index: int) -> bool:
        """Whether the column holds names or whole numbers that recur, though never at one time and setting."""
        columns = self.table.columns
        labels = set(columns[index])
        if not 1 < len(labels) <= len(self.table) / 2 or any(map(is_blank, labels)) or self.headers[index].quantity:
            return False
        if any(is_number(label) and not tidy(label).removesuffix(".0").isdigit() for label in labels):
            return False
        settings = {*self.stress.values(), *(i for i in self.free() if self.headers[i].quantity)}
        settings |= {self.of[role] for role in ("time", "group") if role in self.of}
        return len(set(zip(columns[index], *(columns[i] for i in settings), strict=True))) == len(self.table)
