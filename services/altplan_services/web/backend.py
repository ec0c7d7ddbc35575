"""Calls the API inside this process, as whoever is signed in."""

from contextvars import Context
from typing import Any
from urllib.parse import quote

from flask import abort, current_app, request
from werkzeug.test import EnvironBuilder
from werkzeug.wrappers import Response

from altplan.rounds import Json
from altplan_services.api import proxies

TOKEN_COOKIE = "altplan_token"


def send(method: str, *path: object, token: str | None = None, **options: Any) -> Response:
    token = token or request.cookies.get(TOKEN_COOKIE)
    # The API refuses a foreign Host while it has no tokens, which keeps DNS rebinding out of these pages too.
    headers = {"Host": request.headers.get("Host", "")} | ({"Authorization": f"Bearer {quote(token)}"} if token else {})
    address = "/v1/" + "/".join(quote(str(part), safe="") for part in path)
    builder = EnvironBuilder(address, method=method, headers=list(headers.items()), **options)
    environ = builder.get_environ()
    environ["REMOTE_ADDR"] = request.remote_addr  # for the audit trail
    environ[proxies.FORWARDED] = proxies.is_forwarded()
    try:
        return Context().run(Response.from_app, current_app.wsgi_app, environ, True)  # or it would share our `g`
    finally:
        environ["wsgi.input"].close()
        builder.close()


def call(method: str, *path: object, **options: Any) -> Response:
    """A refusal becomes the answer to the browser."""
    response = send(method, *path, **options)
    if response.status_code >= 400:
        abort(response)
    return response


def get(*path: object, **query: object) -> Json:
    return _json(call("GET", *path, query_string={key: value for key, value in query.items() if value}))


def post(*path: object, body: Json | None = None, method: str = "POST") -> Json:
    # The app's own encoder keeps the order of keys, which a request shown back to its author should have.
    return _json(call(method, *path, data=current_app.json.dumps(body), content_type="application/json"))


def upload(*path: object, **fields: Any) -> Json:
    return _json(call("POST", *path, data=fields, content_type="multipart/form-data"))


def everything(*path: object, most: int = 1000, **query: object) -> list[Json]:
    page = get(*path, limit=200, **query)
    items = page["items"]
    while page["next_cursor"] and len(items) < most:
        page = get(*path, limit=200, cursor=page["next_cursor"], **query)
        items += page["items"]
    return items


def _json(response: Response) -> Json:
    return response.get_json() or {}
