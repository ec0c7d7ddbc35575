"""What all parts of a request share: strict fields, and errors that name the field."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import CoreSchema, ErrorDetails, core_schema

from altplan.errors import InputError

_MAX_PROBLEMS = 20


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


def _printable(text: str) -> str:
    if any(ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in text):
        raise ValueError("remove the control characters")
    return text


Number = Annotated[float, Field(ge=-1e100, le=1e100), BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0, le=1e100), BeforeValidator(_not_boolean)]
NotNegative = Annotated[float, Field(ge=0, le=1e100), BeforeValidator(_not_boolean)]
Fraction = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_not_boolean)]
Share = Annotated[float, Field(gt=0, le=1), BeforeValidator(_not_boolean)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]


def number_or_word(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<level>"


Level = Annotated[Annotated[Number, Tag("<level>")] | Annotated[Name, Tag("<word>")], Discriminator(number_or_word)]
"""Of a stress: a number, or a word of a category."""


def nearest(word: object, choices: Iterable[str]) -> str:
    """Advice for a word that is not among the choices."""
    choices = list(choices)
    close = get_close_matches(str(word)[:200].lower(), choices, n=1, cutoff=0.5)
    return f"did you mean {close[0]!r}?" if close else f"use one of: {', '.join(choices)}"


@dataclass(frozen=True, eq=False)
class _OneOf:
    choices: Collection[str]

    def check(self, word: str) -> str:
        if word not in self.choices:
            raise ValueError(f"{word[:200]!r} is not known; {nearest(word, self.choices)}")
        return word

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(self.check, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return handler(schema) | {"enum": list(self.choices)}


def one_of(choices: Collection[str]) -> _OneOf:
    """Annotates text that must be one of the choices. Names that join a catalog later count, in the schema too."""
    return _OneOf(choices)


class FieldError(InputError, ValidationError):
    """What a request model raises when it is built: an `InputError` that is pydantic's `ValidationError` too."""

    def __init__(self, *_: Any) -> None:
        first, *more = _all_problems(self, "")
        InputError.__init__(self, *first, *more)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.problems!r})"


@contextmanager
def _naming_fields() -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        details: Any = error.errors()
        raise FieldError.from_exception_data(error.title, details) from None


class Part(BaseModel):
    """A block of a request. A validator that raises InputError names a field inside its own block."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    if not TYPE_CHECKING:  # editors keep the signatures that pydantic gives

        def __init__(self, /, **given: Any) -> None:
            aliases = {name: field.alias for name, field in type(self).model_fields.items() if field.alias}
            with _naming_fields():
                super().__init__(**{aliases.get(name, name): value for name, value in given.items()})

        __init__.__pydantic_base_init__ = True  # or pydantic would call it for every nested block

        @classmethod
        def model_validate(cls, obj: Any, **options: Any) -> Self:
            with _naming_fields():
                return super().model_validate(obj, **options)

        @classmethod
        def model_validate_json(cls, json_data: str | bytes, **options: Any) -> Self:
            with _naming_fields():
                return super().model_validate_json(json_data, **options)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        unknown = [key for key in given if key not in known][:_MAX_PROBLEMS]
        if unknown:
            first, *more = [(ascii(key)[:200].strip("'"), f"unknown key; {nearest(key, known)}") for key in unknown]
            raise InputError(*first, *more)
        return {key: _without_numpy(value) for key, value in given.items() if value is not None}

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as strict JSON."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)

    def given(self, *names: str) -> list[str]:
        """Those of the fields that have a value."""
        return [name for name in names if getattr(self, name) not in (None, False, [])]

    @property
    def has_changing_stress(self) -> bool:
        """Whether steps or a ramp are given anywhere in this block."""
        return any(part.has_changing_stress for part in parts_in(list(vars(self).values())))


def parts_in(value: Any) -> Iterator[Part]:
    """The blocks in a value, through any lists and dicts."""
    if isinstance(value, Part):
        yield value
    elif isinstance(value, dict):
        yield from parts_in(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from parts_in(item)


def _without_numpy(value: Any) -> Any:
    """An array or a series as a list, and a NumPy scalar as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


Parsed = TypeVar("Parsed", bound=Part)


def parse(kind: type[Parsed], given: Any, field: str = "") -> Parsed:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        first, *more = _all_problems(error, field)
        raise InputError(*first, *more) from None


def path_name(path: Sequence[str | int]) -> str:
    """`("modes", 0, "name")` as `modes[0].name`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path if key != "").lstrip(".")


def _all_problems(error: ValidationError, field: str) -> list[tuple[str, str]]:
    causes = [item for item in error.errors() if item["type"] != "default_factory_not_called"]
    return [problem for item in causes[:_MAX_PROBLEMS] for problem in _problems(item, field)]


def _problems(error: ErrorDetails, field: str) -> list[tuple[str, str]]:
    # The tags of unions are written <so>; they are no part of the user's text.
    path = [field, *(key for key in error["loc"] if not str(key).startswith("<"))]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return [(path_name([*path, inner]), message) for inner, message in cause.problems]
    if cause is not None:
        message = str(cause)
    elif error["type"] == "missing":
        message = "is required; add it"
    elif error["type"] == "model_type":
        message = "should be a block of keys and values"
    else:
        message = (
            error["msg"].removeprefix("Input ").replace(str(int(1e100)), "1e100").replace("1" + "0" * 100, "1e100")
        )
    return [(path_name(path), message)]
