"""What all parts of a request share: strict fields, and errors that name the field."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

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


def nearest(word: object, choices: Iterable[str]) -> str:
    """Advice for a word that is not among the choices."""
    choices = list(choices)
    close = get_close_matches(str(word)[:200].lower(), choices, n=1, cutoff=0.5)
    return f"did you mean {close[0]!r}?" if close else f"use one of: {', '.join(choices)}"


def one_of(choices: Iterable[str]) -> AfterValidator:
    def check(word: str) -> str:
        if word not in choices:
            raise ValueError(f"{word[:200]!r} is not known; {nearest(word, choices)}")
        return word

    return AfterValidator(check)


class Part(BaseModel):
    """A block of a request. A validator that raises InputError names a field inside its own block."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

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
        return {key: value for key, value in given.items() if value is not None}

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as strict JSON."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)

    def given(self, *names: str) -> list[str]:
        """Those of the fields that have a value."""
        return [name for name in names if getattr(self, name) not in (None, False, [])]


Parsed = TypeVar("Parsed", bound=Part)


def parse(kind: type[Parsed], given: Any, field: str = "") -> Parsed:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        first, *more = [problem for item in error.errors()[:_MAX_PROBLEMS] for problem in _problems(item, field)]
        raise InputError(*first, *more) from None


def path_name(path: Sequence[str | int]) -> str:
    """`("modes", 0, "name")` as `modes[0].name`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path if key != "").lstrip(".")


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
