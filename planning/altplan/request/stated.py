"""Planning values other than the scenario's own: a truth, or what a plan assumes."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from altplan.errors import InputError
from altplan.request.base import Part
from altplan.request.degradation import Degradation
from altplan.request.life import Life
from altplan.request.scenario import as_one_union

_OF_DEGRADATION_ALONE = Degradation.model_fields.keys() - Life.model_fields.keys()


def _response_of(block: Any) -> str:
    has_its_keys = isinstance(block, dict) and "distribution" not in block and block.keys() & _OF_DEGRADATION_ALONE
    return "<degradation>" if has_its_keys or isinstance(block, Degradation) else "<life>"


_Either = Annotated[
    Annotated[Life, Tag("<life>")] | Annotated[Degradation, Tag("<degradation>")], Discriminator(_response_of)
]
OtherValues = Annotated[_Either | None, Field(json_schema_extra=as_one_union)]
"""A block of the same sort as the scenario's."""


class HoldsValues(Part):
    life: OtherValues = None
    """Planning values. Results give those of either response under this key, so it takes a `degradation` block too."""
    degradation: Degradation | None = None
    """In place of `life`."""

    @property
    def stated(self) -> Life | Degradation | None:
        return self.life or self.degradation

    @property
    def response(self) -> str:
        """The key that holds them."""
        return "degradation" if self.degradation else "life"

    @model_validator(mode="after")
    def _one_block(self) -> Self:
        if self.life and self.degradation:
            raise InputError("degradation", "cannot be combined with life; give one of them")
        return self
