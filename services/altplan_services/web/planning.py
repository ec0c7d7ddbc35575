"""The first page, the examples, and the forms that plan a test or judge a plan."""

from flask import Response, redirect, request
from werkzeug.wrappers import Response as AnyResponse

from altplan.request import read_file
from altplan.rounds import Json
from altplan_services import examples
from altplan_services.web import drift_form, form_pages, implied, judge_form, plan_form, registry, starts
from altplan_services.web.shell import go, page, section

pages = section("planning")


@pages.get("/")
def start() -> AnyResponse:
    """The engineer's questions; or, with a job, example or scenario in the address, the form that can say it."""
    document, _ = starts.origin()
    if document is None:
        return page("start.html")
    return redirect(f"{registry.address_for(document)}?{request.query_string.decode('latin-1')}")


@pages.post("/")
def plan_one_stress() -> Response:
    return go(starts.submit(_one_stress_request(), request.form.get("revising")))


@pages.post("/as-text")
def one_stress_as_text() -> Response:
    return form_pages.to_editor(_one_stress_request())


def _one_stress_request() -> Json:
    """Scripts post the plan form's fields for one stress, with no word of a model or a mission."""
    return plan_form.PLAN.read({"model": "custom", "service": "steady"} | request.form.to_dict())


for _form in (plan_form.PLAN, drift_form.DRIFT, judge_form.JUDGE):
    form_pages.serve(pages, _form)
    implied.serve(pages, _form)


@pages.get("/examples")
def gallery() -> Response:
    items = []
    for name, path in examples.by_name().items():
        document = read_file(path)
        title, kind = document["scenario"].get("name", name), document.get("kind", "optimize")
        items.append({"name": name, "title": title, "kind": kind, "summary": examples.summary(path)})
    return page("examples.html", items=items)
