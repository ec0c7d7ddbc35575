"""A form that makes a request, and can be filled from one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from altplan.errors import InputError
from altplan.request import parse_request
from altplan.rounds import Json
from altplan_services.web import fields
from altplan_services.web.fields import Field, Section, Typed


@dataclass(frozen=True)
class Form:
    """Override `read` and `filled` where a request is more than its fields."""

    name: str
    url: str
    kinds: Sequence[str]
    """The kinds of job that it makes. The first is meant unless a field sets another."""
    title: str
    intro: str
    button: str
    sections: Sequence[Section]
    example: Typed = field(default_factory=dict)
    """What a fresh form holds, where that is not a field's own default."""
    template: str = "plan.html"

    @property
    def fields(self) -> list[Field]:
        return [each for *_, own in self.sections for each in own]

    @property
    def defaults(self) -> dict[str, str]:
        return fields.defaults(self.fields) | dict(self.example)

    def read(self, typed: Typed) -> Json:
        """The request that is typed. Raises InputError with every field that cannot be read."""
        return {"kind": self.kinds[0]} | fields.read(self.fields, typed)

    def filled(self, request: Json) -> dict[str, str]:
        """What to type to get this request, as far as the form can say it."""
        return fields.filled(self.fields, request)

    def filled_from(self, request: Json) -> dict[str, str] | None:
        """What to type to get this very request; None if the form cannot say all of it."""
        if request.get("kind", "optimize") not in self.kinds:
            return None
        typed = self.filled(request)
        try:
            return typed if parse_request(self.read(typed)) == parse_request(request) else None
        except InputError:
            return None

    def address_for(self, request: Json) -> str | None:
        """Where this form opens the request; None if it cannot say all of it."""
        return None if self.filled_from(request) is None else self.url
