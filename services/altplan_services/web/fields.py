"""Form fields, each of which knows its place in a request. A form is read into a request, and filled from one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from typing import Any

from altplan.errors import InputError
from altplan.rounds import Json

Typed = Mapping[str, str]
_NUMBER = re.compile(r"[-+]?(\d{1,30}([.,]\d{0,30})?|[.,]\d{1,30})([eE][-+]?\d{1,2})?")


@dataclass(frozen=True)
class Choice:
    value: str
    label: str
    sets: Json = field(default_factory=dict)
    """What choosing it writes, by path."""


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    help: str = ""
    path: str = ""
    """Such as `scenario.stresses[0].use`. The API's complaints about that path are shown beside this field."""
    kind: str = "number"
    """number, percent, numbers, text, password, time, file, select or radio."""
    default: str = ""
    required: bool = False
    ranged: bool = False
    """A second box, named `<name>_max`, makes it a range."""
    choices: Sequence[Choice] = ()
    when: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """It applies only while each of these other fields has one of these values."""
    unit_from: str = ""
    """The field that names its unit."""
    suggestions: Sequence[str] = ()

    @property
    def paths(self) -> list[str]:
        return [path for path in (self.name, self.path, *(key for each in self.choices for key in each.sets)) if path]

    def applies(self, typed: Typed) -> bool:
        return all(typed.get(name) in values for name, values in self.when.items())


def read(fields: Sequence[Field], typed: Typed) -> Json:
    """Raises InputError with every field that cannot be read."""
    document: Json = {}
    problems = []
    for each in fields:
        try:
            for path, value in _entries(each, typed) if each.applies(typed) else ():
                _put(document, path, value)
        except ValueError as error:
            problems.append((each.name, str(error)))
    if problems:
        raise InputError(*problems[0], *problems[1:])
    return document


def _entries(each: Field, typed: Typed) -> Iterator[tuple[str, Any]]:
    text, upper = typed.get(each.name, "").strip(), typed.get(f"{each.name}_max", "").strip() * each.ranged
    if each.choices:
        chosen = next((choice for choice in each.choices if choice.value == text), None)
        if chosen is None:
            raise ValueError("Choose one of these.")
        yield from chosen.sets.items()
    if not text:
        if upper or each.required:
            raise ValueError("Fill in the first box too." if upper else "Fill this in.")
    elif each.path:
        value = _value(each.kind, text)
        if upper and (most := _value(each.kind, upper)) != value:
            if most < value:
                raise ValueError("Put the lower value first.")
            value = {"min": value, "max": most}
        yield each.path, value


def _value(kind: str, text: str) -> Any:
    if kind == "numbers":
        parts = re.split(r"\s*;\s*" if ";" in text else r"[,\s]+", text.strip(",; "))
        numbers = [_value("number", part) for part in parts]
        return numbers if len(numbers) > 1 else numbers[0]
    if kind == "percent":
        share = _decimal(text.removesuffix("%").strip()) / 100
        if not 0 < share < 1:
            raise ValueError("Give a percentage above 0 and below 100.")
        return float(share)
    if kind == "number":
        number = _decimal(text)
        return int(number) if number == int(number) and abs(number) < 2**53 else float(number)
    return text


def _decimal(text: str) -> Decimal:
    text = text.replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):
        raise ValueError("Write it without thousands separators, and with a point for decimals.")
    if not _NUMBER.fullmatch(text):
        raise ValueError("Give a number, such as 12 or 0.5.")
    return Decimal(text.replace(",", "."))


def defaults(fields: Sequence[Field]) -> dict[str, str]:
    return {each.name: each.default or (each.choices[0].value if each.choices else "") for each in fields}


def filled(fields: Sequence[Field], document: Json) -> dict[str, str]:
    """What to type to get this document, as far as the fields can say it."""
    typed = {}
    for each in fields:
        value = _get(document, each.path) if each.path else None
        if each.choices and not each.path:
            typed[each.name] = max(each.choices, key=lambda choice: _fit(fields, each, choice, document)).value
        elif isinstance(value, dict) and value.keys() == {"min", "max"}:
            typed[each.name], typed[f"{each.name}_max"] = _text(each.kind, value["min"]), _text(each.kind, value["max"])
        else:
            typed[each.name] = _text(each.kind, value)
    return typed


def _fit(fields: Sequence[Field], owner: Field, choice: Choice, document: Json) -> tuple[bool, int]:
    """Whether the document agrees with a choice, and how much of it the choice explains."""
    found = [(_get(document, path), value) for path, value in choice.sets.items()]
    agrees = all(held == value or (value == {} and held is not None) for held, value in found)
    opened = [each for each in fields if choice.value in each.when.get(owner.name, ()) and each.path]
    return agrees, 100 * len(found) + sum(_get(document, each.path) is not None for each in opened)


def _text(kind: str, value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(_text(kind, each) for each in value)
    if isinstance(value, int | float):
        return f"{(Decimal(str(value)) * (100 if kind == 'percent' else 1)).normalize():f}"
    return "" if value is None else str(value)


def _keys(path: str) -> list[Any]:
    return [int(key) if key.isdigit() else key for key in re.findall(r"\w+", path)]


def _get(document: Any, path: str) -> Any:
    try:
        for key in _keys(path):
            document = document[key]
    except (LookupError, TypeError):
        return None
    return document


def _put(document: Any, path: str, value: Any) -> None:
    keys = _keys(path)
    for key, following in pairwise(keys):
        if isinstance(key, int):
            document.extend({} for _ in range(key + 1 - len(document)))
        else:
            document.setdefault(key, [] if isinstance(following, int) else {})
        document = document[key]
    document[keys[-1]] = deepcopy(value)
