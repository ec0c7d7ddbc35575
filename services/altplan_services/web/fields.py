"""Form fields, each of which knows its place in a request. A form is read into a request, and filled from one."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from altplan.errors import InputError
from altplan.rounds import Json
from altplan.wording import capitalized
from altplan_services.web import typed_values

Typed = Mapping[str, str]
_NAMED = re.compile(r"\{(\w+)}")
_EACH = "[*]"
_HIGH_SHARES = ("confidence", "reliability", "pass_probability", "p_high")
"""Keys that are never meant to be 1% or less: 0.95 in such a box is a fraction typed for a percentage."""


@dataclass(frozen=True)
class Choice:
    value: str
    label: str
    sets: Json = field(default_factory=dict)
    """What choosing it writes, by path."""
    types: Typed = field(default_factory=dict)
    """What choosing it types into other fields, for the user to change."""


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    """`{stress}`, here or in the path, stands for what is typed in the field of that name."""
    help: str = ""
    path: str = ""
    """Such as `scenario.stresses[0].use`. The API's complaints about that path are shown beside this field.

    With `[*]`, as in `plan.groups[*].units`, the field is a column: a value for each row, or one for them all.
    """
    kind: str = "number"
    """number, percent, numbers (one or several), list (always a list), text, password, time, file, select or radio."""
    default: str = ""
    required: bool = False
    ranged: bool = False
    """Two more boxes, `<name>_min` and `<name>_max`, make it a range, in which the first box is the best guess."""
    choices: Sequence[Choice] = ()
    when: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """It applies only while each of these other fields has one of these values."""
    unit_from: str = ""
    """The field that names its unit."""
    suggestions: Sequence[str] = ()
    unit: str = ""
    """Its unit, where that is always the same."""
    folded: str = ""
    """The title of the fold that it is put away in. A fold opens if it holds a fault or an unusual value."""
    choice_of: Callable[[Json], str] | None = None
    """The choice that a request stands for, where what the choices set does not tell."""

    @property
    def paths(self) -> list[str]:
        return [path for path in (self.name, self.path, *(key for each in self.choices for key in each.sets)) if path]

    def applies(self, typed: Typed) -> bool:
        return all(typed.get(name) in values for name, values in self.when.items())

    def label_for(self, typed: Typed) -> str:
        label = _NAMED.sub(lambda name: typed.get(name[1], "").strip() or "stress", self.label)
        return capitalized(label) if self.label.startswith("{") else label


Section = tuple[str, str, list[Field]]
"""A title, a sentence under it, and the fields."""


def only(fields: Iterable[Field], **when: Sequence[str]) -> list[Field]:
    """The same fields, applying only while each named field has one of these values."""
    return [replace(each, when={**when, **each.when}) for each in fields]


def folded(title: str, fields: Iterable[Field]) -> list[Field]:
    """The same fields, put away under this title."""
    return [replace(each, folded=title) for each in fields]


def read(fields: Sequence[Field], typed: Typed) -> Json:
    """The request that is typed. Raises InputError with every field that cannot be read."""
    entries, problems = [], []
    for each in fields:
        try:
            entries += [(each, *entry) for entry in _entries(each, typed)] if each.applies(typed) else []
        except ValueError as error:
            problems.append((each.name, str(error)))
    document: Json = {}
    for each, path, value in entries:
        if _EACH not in path:
            _put(document, _keys(path, typed), value)
            continue
        table = path.partition(_EACH)[0] + _EACH
        rows = max(len(column) for _, other, column in entries if other.startswith(table))
        if len(value) not in (1, rows):
            problems.append((each.name, f"Give {rows} values, as in the longest list, or one for all."))
        for row, cell in enumerate(value * rows if len(value) == 1 else value):
            _put(document, _keys(path.replace(_EACH, f"[{row}]"), typed), cell)
    if problems:
        raise InputError(*problems[0], *problems[1:])
    return document


def _entries(each: Field, typed: Typed) -> Iterator[tuple[str, Any]]:
    text = typed.get(each.name, "").strip()
    if each.choices:
        chosen = next((choice for choice in each.choices if choice.value == text), None)
        if chosen is None:
            raise ValueError("Choose one of these.")
        yield from chosen.sets.items()
    if each.ranged and any(typed.get(f"{each.name}_{end}", "").strip() for end in ("min", "max")):
        yield each.path, _range(each, typed)
    elif not text:
        if each.required:
            raise ValueError("Fill this in.")
    elif _EACH in each.path:
        yield each.path, [_value(each, part) for part in typed_values.parts(text, words=each.kind == "text")]
    elif each.path:
        yield each.path, _value(each, text)


def _range(each: Field, typed: Typed) -> Any:
    best, least, most = (typed.get(each.name + end, "").strip() for end in ("", "_min", "_max"))
    if f"{each.name}_min" not in typed:  # a post with two boxes, which are the ends
        best, least = "", best
    if not (least and most):
        raise ValueError("Give both ends of the range, or neither.")
    ends = {"min": _value(each, least), "max": _value(each, most)}
    if ends["max"] < ends["min"]:
        raise ValueError("Put the lower value first.")
    if best:
        ends["best"] = _value(each, best)
        if not ends["min"] <= ends["best"] <= ends["max"]:
            raise ValueError("The best guess must lie within its range.")
    return ends["min"] if ends["min"] == ends["max"] else ends


def _value(each: Field, text: str) -> Any:
    if each.kind in ("numbers", "list"):
        numbers = [typed_values.number(part) for part in typed_values.parts(text)]
        return numbers[0] if len(numbers) == 1 and each.kind == "numbers" else numbers
    if each.kind == "percent":
        return typed_values.share(text, is_high=each.path.endswith(_HIGH_SHARES))
    return typed_values.number(text) if each.kind == "number" else text


def defaults(fields: Sequence[Field]) -> dict[str, str]:
    return {each.name: each.default or (each.choices[0].value if each.choices else "") for each in fields}


def filled(fields: Sequence[Field], document: Json) -> dict[str, str]:
    """What to type to get this document, as far as the fields can say it."""
    typed: dict[str, str] = {}
    for each in sorted(fields, key=lambda each: each.kind != "text" or "{" in each.path):  # paths may hold names
        value = _get(document, _keys(each.path, typed)) if each.path else None
        if each.choice_of:
            typed[each.name] = each.choice_of(document)
        elif each.choices and not each.path:
            typed[each.name] = max(each.choices, key=lambda choice: _fit(fields, each, choice, document, typed)).value
        elif each.ranged and isinstance(value, dict):
            for end, key in (("", "best"), ("_min", "min"), ("_max", "max")):
                typed[each.name + end] = typed_values.text(value.get(key), each.kind == "percent")
        else:
            typed[each.name] = typed_values.text(value, each.kind == "percent")
    return typed


def _fit(fields: Sequence[Field], owner: Field, choice: Choice, document: Json, typed: Typed) -> tuple[bool, int]:
    """Whether the document agrees with a choice, and how much of it the choice explains."""
    found = [(_get(document, _keys(path, typed)), value) for path, value in choice.sets.items()]
    agrees = all(held == value or (value == {} and held is not None) for held, value in found)
    opened = [each for each in fields if choice.value in each.when.get(owner.name, ()) and each.path]
    return agrees, 100 * len(found) + sum(_get(document, _keys(each.path, typed)) is not None for each in opened)


def _keys(path: str, typed: Typed) -> list[Any]:
    """A typed name is one key, whatever is in it. None stands for each row."""
    keys: list[Any] = []
    for key in re.findall(r"[^.\[\]]+", path):
        if name := _NAMED.fullmatch(key):
            keys.append(typed.get(name[1], "").strip())
        else:
            keys.append(None if key == "*" else int(key) if key.isdigit() else key)
    return keys


def _get(document: Any, keys: Sequence[Any]) -> Any:
    try:
        for place, key in enumerate(keys):
            if key is None:
                column = [_get(row, keys[place + 1 :]) for row in document]
                return column if any(cell is not None for cell in column) else None
            document = document[key]
    except (LookupError, TypeError):
        return None
    return document


def _put(document: Any, keys: Sequence[Any], value: Any) -> None:
    for key, following in pairwise(keys):
        if isinstance(key, int):
            document.extend({} for _ in range(key + 1 - len(document)))
        else:
            document.setdefault(key, [] if isinstance(following, int) else {})
        document = document[key]
    document[keys[-1]] = deepcopy(value)
