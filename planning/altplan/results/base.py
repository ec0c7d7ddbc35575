"""Dicts whose keys are also typed attributes. A key is one annotated line, with a docstring under it.

    units: int                    # always there
    cost: float | None = None     # where it is absent, it reads as the default
    plan: Plan = key()            # where it is absent, reading it raises AttributeError
    start: float = key("from")    # the JSON's name is no use as an attribute

Nothing is checked on loading, so that a result of another version still opens. `results.schema` does the checking.
"""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from inspect import get_annotations
from types import UnionType
from typing import Any, ClassVar, Self, TypeVar, Union, get_args, get_origin

from yaml.representer import Representer, SafeRepresenter

from altplan.results.frames import Tabular
from altplan.rounds import Json

_NO_DEFAULT: Any = object()


@dataclass
class Key:
    """One key of a block, and the attribute that reads it."""

    name: str = ""
    """In the JSON."""
    is_required: bool = True
    default: Any = _NO_DEFAULT
    annotation: Any = Any

    def __get__(self, block: Any, owner: type | None = None) -> Any:
        if block is None:
            return self
        if self.name in block:
            return block[self.name]
        if self.default is _NO_DEFAULT:
            raise AttributeError(f"this {type(block).__name__} has no {self.name!r}")
        return copy(self.default)


def key(name: str = "") -> Any:
    """Declare a key that may be absent and has no default; or, with its `name` in the JSON, one that is renamed."""
    return Key(name, is_required=bool(name))


class Keyed:
    """Turns the annotations of a mapping's class into its keys."""

    declared: ClassVar[dict[str, Key]] = {}
    """By attribute."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.declared = {name: own for base in cls.__mro__[::-1] for name, own in vars(base).get("declared", {}).items()}
        for attribute, annotation in get_annotations(cls, eval_str=True).items():
            if attribute.startswith("_") or get_origin(annotation) is ClassVar:
                continue
            if hasattr(dict, attribute):
                raise TypeError(f"{cls.__name__}.{attribute} hides a method; rename it, with key({attribute!r})")
            own = vars(cls).get(attribute, Key())
            if not isinstance(own, Key):
                own = Key(is_required=False, default=own)
            own.name, own.annotation = own.name or attribute, annotation
            cls.declared[attribute] = own
            setattr(cls, attribute, own)

    @classmethod
    def _typed(cls, content: Mapping[str, Any]) -> Json:
        """The content, with each block in it as its declared class."""
        typed = dict(content)
        for own in cls.declared.values():
            if own.name in typed:
                typed[own.name] = _as_declared(own.annotation, typed[own.name])
        return typed


class Block(Keyed, Tabular, dict[str, Any]):
    """A part of a result. It is the dict of the JSON, so `block["units"]` and `block.units` are the same."""

    @classmethod
    def of(cls, content: Mapping[str, Any]) -> Self:
        """From JSON, at every depth."""
        return cls(cls._typed(content))

    def to_dict(self) -> Json:
        """A copy, in plain dicts and lists."""
        return plain(self)

    def _records(self) -> list[Json]:
        return [self]

    def _set(self, attribute: str, value: Any) -> None:
        if attribute not in self.declared:
            raise AttributeError(f"a {type(self).__name__} has no {attribute!r}")
        self[self.declared[attribute].name] = value


# Assigned here, since a type checker takes a class that defines it to have every attribute.
setattr(Block, "__setattr__", Block._set)  # noqa: B010

Row = TypeVar("Row", bound=Block)


class Rows(Tabular, list[Row]):
    """A list of blocks that is also a table."""

    def _records(self) -> list[Json]:
        return [record for row in self for record in row._records()]


def plain(value: Any) -> Any:
    """A copy of some JSON, in plain dicts and lists."""
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value


def _as_declared(annotation: Any, value: Any) -> Any:
    if not isinstance(value, dict | list):
        return value
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        shape = dict if isinstance(value, dict) else list
        fitting = (each for each in arguments if _is_a(get_origin(each) or each, shape))
        return _as_declared(next(fitting, Any), value)
    if isinstance(value, list):
        if origin in (list, Rows):
            return origin(_as_declared(arguments[0], item) for item in value)
    elif origin is dict:
        return {name: _as_declared(arguments[1], item) for name, item in value.items()}
    elif _is_a(annotation, Block):
        return annotation.of(value)
    return value


def _is_a(annotation: Any, base: type) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, base)


def _write_as_yaml(kind: type, represent: Callable[..., Any]) -> None:
    """PyYAML knows dicts and lists by their exact type, and a plan is often saved into the next request file."""
    SafeRepresenter.add_multi_representer(kind, represent)
    Representer.add_multi_representer(kind, represent)


_write_as_yaml(Block, SafeRepresenter.represent_dict)
_write_as_yaml(Rows, SafeRepresenter.represent_list)
