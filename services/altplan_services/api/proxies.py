"""Requests that come through a reverse proxy, which may end TLS and serve altplan under a path prefix.

Code writes every address from the root, as `/jobs`, and the prefix is added once, as the answer leaves. So the prefix
is not made WSGI's `SCRIPT_NAME`, which would have `url_for` add it a second time.
"""

import logging
import re
from collections.abc import Iterable
from contextlib import suppress
from ipaddress import IPv6Address, ip_address, ip_network
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, Response, request

from altplan.errors import InputError
from altplan_services.api.problems import problem
from altplan_workers.settings import entries

FORWARDED = "altplan.forwarded"
"""The key of the WSGI environment that says whether any proxy, trusted or not, passed the request on."""
_PREFIX = "altplan.prefix"
_SIGNS_OF_A_PROXY = ("HTTP_FORWARDED", "HTTP_X_FORWARDED_", "HTTP_X_REAL_IP", "HTTP_VIA")
_HONOURED = {
    # header: the key that it sets, the pattern of its value, and an example
    "X-Forwarded-Proto": ("wsgi.url_scheme", r"https?", "https"),
    "X-Forwarded-Host": ("HTTP_HOST", r"([\w.-]+|\[[0-9a-fA-F:]+\])(:\d{1,5})?", "example.com:8443"),
    "X-Forwarded-Prefix": (_PREFIX, r"(/(?!\.\.?(/|$))([\w.~-]|%(?!2[eE])[0-9a-fA-F]{2})+)*/?", "/altplan"),
}

log = logging.getLogger(__name__)


def install(app: Flask, trusted_proxies: str | None) -> None:
    app.wsgi_app = _Forwarding(app.wsgi_app, trusted_proxies)  # type: ignore[method-assign]
    app.after_request(_relocate)


def is_forwarded() -> bool:
    return request.environ[FORWARDED]


def prefix() -> str:
    """The path under which the caller sees this server, such as `/altplan`; or nothing."""
    return request.environ.get(_PREFIX, "").removesuffix("/")


def public(address: str) -> str:
    """An address from the root, as the caller must write it. Any other is left as it is."""
    return prefix() + address if address.startswith("/") and not address.startswith("//") else address


def _relocate(response: Response) -> Response:
    if location := response.headers.get("Location"):
        # Flask's own redirects, such as that for a missing final slash, name the host.
        origin = request.host_url.removesuffix("/") if location.startswith(request.host_url) else ""
        response.headers["Location"] = origin + public(location.removeprefix(origin))
    return response


class _Forwarding:
    """Takes the caller's address, scheme, host and prefix from a trusted proxy's headers, and from no one else's."""

    def __init__(self, app: WSGIApplication, trusted_proxies: str | None) -> None:
        self._app = app
        self._networks = [ip_network(entry) for entry in entries(trusted_proxies)]
        self._has_warned = False

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        environ.setdefault(FORWARDED, _shows_a_proxy(environ))
        if self._trusts(environ.get("REMOTE_ADDR")):
            try:
                environ.update(_stated_by_proxy(environ), REMOTE_ADDR=self._caller(environ))
            except InputError as error:
                return problem(400, str(error), error.problems)(environ, start_response)
        elif not self._has_warned and any(_key(header) in environ for header in _HONOURED):
            self._has_warned = True
            log.warning(
                "forwarded headers ignored: their sender is not in ALTPLAN_TRUSTED_PROXIES",
                extra={"address": environ.get("REMOTE_ADDR")},
            )
        return self._app(environ, start_response)

    def _trusts(self, address: str | None) -> bool:
        plain = _ip_address(address or "")
        return plain is not None and any(ip_address(plain) in network for network in self._networks)

    def _caller(self, environ: WSGIEnvironment) -> str:
        """Each proxy appends whom it heard from. What stands before the last untrusted address may be made up."""
        address = environ["REMOTE_ADDR"]
        for entry in reversed(environ.get("HTTP_X_FORWARDED_FOR", "").split(",")):
            earlier = _ip_address(entry.strip())
            if earlier is None or not self._trusts(address):
                break
            address = earlier
        return address


def _shows_a_proxy(environ: WSGIEnvironment) -> bool:
    # A bare `proxy_pass` of nginx adds no header of its own, but speaks in a way that no browser or client does.
    is_bare_nginx = (environ.get("SERVER_PROTOCOL"), environ.get("HTTP_CONNECTION")) == ("HTTP/1.0", "close")
    return is_bare_nginx or any(key.startswith(_SIGNS_OF_A_PROXY) for key in environ)


def _stated_by_proxy(environ: WSGIEnvironment) -> dict[str, str]:
    """Of several values in a header the last counts, which is the nearest proxy's."""
    stated = {}
    for header, (key, pattern, example) in _HONOURED.items():
        if value := environ.get(_key(header), "").rpartition(",")[2].strip():
            if not re.fullmatch(pattern, value, re.ASCII):
                raise InputError(header, f"cannot be used; have the proxy send a value such as {example}")
            stated[key] = value
    return stated


def _ip_address(text: str) -> str | None:
    """The address alone, without the port that some proxies add; or None if there is none."""
    with_port = re.fullmatch(r"\[(.+)\](?::\d+)?|([\d.]+):\d+", text)
    bare = (with_port[1] or with_port[2]) if with_port else text
    with suppress(ValueError):
        address = ip_address(bare.partition("%")[0])
        return str(address.ipv4_mapped or address) if isinstance(address, IPv6Address) else str(address)
    return None


def _key(header: str) -> str:
    return "HTTP_" + header.upper().replace("-", "_")
