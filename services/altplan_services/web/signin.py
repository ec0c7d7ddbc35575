"""Signing in with a team's token, which the browser keeps in a cookie that scripts cannot read."""

import re

from flask import Response, request

from altplan.errors import InputError
from altplan_services.api import proxies
from altplan_services.web import backend
from altplan_services.web.fields import Field
from altplan_services.web.shell import go, public_page, section

pages = section("signin")
_TOKEN = Field(
    "token", "Team token", "Whoever runs this service makes one with “altplan token create”.", kind="password"
)


@pages.get("/sign-in")
def form() -> Response:
    return public_page("signin.html", token=_TOKEN)


@pages.post("/sign-in")
def sign_in() -> Response:
    token = request.form.get("token", "").strip()
    if not token or backend.send("GET", "team", token=token).status_code == 401:
        raise InputError("token", "This token is unknown or has been revoked. Copy it again, or ask for a new one.")
    wanted = request.args.get("next", "")
    response = go(wanted if re.fullmatch(r"/(?!/|.*\.\.)[\w/?&=.-]*", wanted) else "/")
    # The origin tells of TLS behind a proxy that is not trusted, too.
    is_secure = request.is_secure or request.headers.get("Origin", "").startswith("https:")
    path = proxies.prefix() or "/"
    response.set_cookie(backend.TOKEN_COOKIE, token, path=path, httponly=True, samesite="Lax", secure=is_secure)
    return response


@pages.post("/sign-out")
def sign_out() -> Response:
    response = go("/")
    response.delete_cookie(backend.TOKEN_COOKIE, path=proxies.prefix() or "/")
    return response
