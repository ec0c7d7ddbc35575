"""The first page, the examples, and the form for everyday plans."""

from flask import Response, jsonify, redirect, request
from werkzeug.wrappers import Response as AnyResponse

from altplan.present.request_text import request_text
from altplan.request import read_file
from altplan_services import examples
from altplan_services.web import fields, plan_form, starts
from altplan_services.web.shell import go, page, section

pages = section("planning")


@pages.get("/")
def form() -> AnyResponse:
    document, revising = starts.origin()
    typed = fields.defaults(plan_form.FIELDS) if document is None else plan_form.filled_from(document)
    if typed is None:
        return redirect(f"/editor?{request.query_string.decode('latin-1')}")
    return page("plan.html", sections=plan_form.SECTIONS, typed=typed, revising=revising, is_fresh=document is None)


@pages.post("/")
def plan() -> Response:
    return go(starts.submit(fields.read(plan_form.FIELDS, request.form), request.form.get("revising")))


@pages.post("/as-text")
def as_text() -> Response:
    """The form's request, for the editor to go on with."""
    return jsonify(
        location="/editor", text=request_text({"kind": "optimize"} | fields.read(plan_form.FIELDS, request.form))
    )


@pages.get("/examples")
def gallery() -> Response:
    items = []
    for name, path in examples.by_name().items():
        document = read_file(path)
        title, kind = document["scenario"].get("name", name), document.get("kind", "optimize")
        items.append({"name": name, "title": title, "kind": kind, "summary": examples.summary(path)})
    return page("examples.html", items=items)
