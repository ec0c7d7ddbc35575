"""The forms that a job, an example or a stored scenario can be opened in."""

from typing import Protocol

from altplan.rounds import Json
from altplan_services.web import drift_form, estimates, fitting, judge_form, plan_form, prove_form, proving


class Opener(Protocol):
    """A `Form`, or any page that fills itself from `starts.origin()`."""

    def address_for(self, request: Json, /) -> str | None:
        """Where it opens the request; None if it cannot say all of it."""


FORMS: list[Opener] = [
    estimates.NextTestOpener(),  # before the planning forms, which may say the same plan less plainly
    plan_form.PLAN,
    drift_form.DRIFT,
    judge_form.JUDGE,
    prove_form.PROVE,
    proving.VerdictOpener(),
    fitting.FitOpener(),
]


def address_for(request: Json) -> str:
    """That of the first form that can say all of a request, or else the editor's."""
    return next(filter(None, (form.address_for(request) for form in FORMS)), "/editor")
