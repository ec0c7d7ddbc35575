"""The routes of a `Form`: show it, run it, and hand its request to the editor."""

from flask import Blueprint, Response, jsonify, redirect, request
from werkzeug.wrappers import Response as AnyResponse

from altplan.present.request_text import request_text
from altplan.rounds import Json
from altplan_services.web import starts
from altplan_services.web.form import Form
from altplan_services.web.shell import go, page


def serve(pages: Blueprint, form: Form) -> None:
    """Add the form's routes to a blueprint."""

    def run() -> Response:
        return go(starts.submit(form.read(request.form), request.form.get("revising")))

    def as_text() -> Response:
        return to_editor(form.read(request.form))

    pages.add_url_rule(form.url, f"{form.name}_form", lambda: show(form))
    pages.add_url_rule(form.url, f"{form.name}_run", run, methods=["POST"])
    pages.add_url_rule(f"{form.url}/as-text", f"{form.name}_as_text", as_text, methods=["POST"])


def show(form: Form) -> AnyResponse:
    """The form, fresh or filled from the job, example or scenario that the address names."""
    document, revising = starts.origin()
    typed = form.defaults if document is None else form.filled_from(document)
    if typed is None:
        return redirect(f"/editor?{request.query_string.decode('latin-1')}")
    return page(form.template, form=form, typed=typed, revising=revising, is_fresh=document is None)


def to_editor(document: Json) -> Response:
    """The answer that opens the editor on a request."""
    return jsonify(location="/editor", text=request_text(document))
