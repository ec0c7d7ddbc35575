"""What all pages share: their frame, their protection, and refusals as pages."""

from typing import Any

from flask import Blueprint, Response, jsonify, make_response, redirect, render_template, request, url_for
from werkzeug.exceptions import Forbidden
from werkzeug.wrappers import Response as AnyResponse

from altplan.present.html import stylesheet, table_html
from altplan.present.view import kind_labels
from altplan.wording import figure
from altplan_services.api.problems import MEDIA_TYPE
from altplan_services.web import backend

_POLICY = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

pages = Blueprint("shell", __name__, template_folder="templates", static_folder="static", static_url_path="/static")


def section(name: str) -> Blueprint:
    blueprint = Blueprint(f"{name}_pages", __name__)
    blueprint.before_request(_refuse_other_sites)
    return blueprint


def _refuse_other_sites() -> None:
    """Another site can post a form here, cookie and all. It cannot add a header without our consent."""
    if request.method == "POST" and request.headers.get("X-Requested-With") != "altplan":
        raise Forbidden("This form must be sent from its own page, with JavaScript on.")


def page(template: str, **values: Any) -> Response:
    return _framed(template, team=backend.get("team"), **values)


def public_page(template: str, **values: Any) -> Response:
    return _framed(template, team=None, **values)


def _framed(template: str, **values: Any) -> Response:
    shared = {"kinds": kind_labels(), "figure": figure, "table_html": table_html}
    response = make_response(render_template(template, **shared, **values))
    response.headers["Content-Security-Policy"] = _POLICY
    return response


def go(location: str) -> Response:
    """The answer to a form that was accepted."""
    return jsonify(location=location)


@pages.get("/result.css")
def result_stylesheet() -> Response:
    return Response(stylesheet(), mimetype="text/css", headers={"Cache-Control": "no-cache"})


@pages.after_app_request
def show_refusal(response: AnyResponse) -> AnyResponse:
    is_visit = "text/html" in request.accept_mimetypes.values() and not request.path.startswith(("/v1/", "/metrics"))
    if response.mimetype != MEDIA_TYPE or not is_visit:
        return response
    if response.status_code == 401:
        return redirect(url_for("signin_pages.form", next=request.full_path.removesuffix("?")))
    shown = public_page("error.html", problem=response.get_json())
    shown.status_code = response.status_code
    return shown
