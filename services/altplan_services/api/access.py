"""Who is asking. With tokens, the token's team; before the first token, the one user of a loopback server."""

import re
from contextlib import suppress

from flask import g, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, Unauthorized

from altplan_db import audit, teams
from altplan_db.errors import Unavailable
from altplan_db.tables import Token
from altplan_services.api import proxies
from altplan_services.api.context import service

_LOOPBACK_HOST = re.compile(r"(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d{1,5})?", re.IGNORECASE)


def guard() -> None:
    """Runs before every request, so that a new route under /v1 cannot forget to ask for a token."""
    if request.path.startswith("/v1/") or request.path == "/metrics":
        team_id()


def team_id() -> str:
    token = _token()
    return token.team_id if token else teams.DEFAULT_TEAM_ID


def actor() -> audit.Actor:
    return audit.holder_of(_token(), request.remote_addr)


def _token() -> Token | None:
    if "token" not in g:
        g.token = _identify()
    return g.token


def _identify() -> Token | None:
    credentials = request.authorization
    if credentials and credentials.type == "bearer":
        return _accept(credentials.token or "")
    with service().database.read() as session:
        if not service().loopback or teams.has_tokens(session):
            raise _unauthorized(
                "Send a team's token as `Authorization: Bearer TOKEN`. `altplan token create` makes one."
            )
    if proxies.is_forwarded():
        raise Forbidden("A server with no token takes no requests through a proxy. Run `altplan token create` first.")
    _refuse_other_pages()
    return None


def _accept(secret: str) -> Token:
    with service().database.read() as session:
        token = teams.token_of(session, secret)
    if token and token.revoked_at is None:
        return token
    if service().refusals.allows(token.id if token else None):
        with suppress(Unavailable), service().database.write() as session:
            audit.record_refusal(session, token, request.remote_addr)
    raise _unauthorized("This token is unknown or has been revoked.")


def _refuse_other_pages() -> None:
    """Any page open in the user's browser can send requests to loopback, and by DNS rebinding read the answers."""
    host = request.headers.get("Host", "")
    if not _LOOPBACK_HOST.fullmatch(host):
        raise Forbidden("A server with no token answers only to localhost. Use that name, or create a token.")
    foreign_origin = request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}".lower()
    if foreign_origin or request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
        raise Forbidden("A server with no token takes no requests from other web pages.")


def _unauthorized(message: str) -> Unauthorized:
    return Unauthorized(message, www_authenticate=WWWAuthenticate("bearer", {"realm": "altplan"}))
