"""How the client reaches a service: whom it trusts, through which proxy, and what is wrong when it cannot."""

import os
import ssl
from urllib.request import getproxies, proxy_bypass

import certifi
import httpx

from altplan.errors import InputError

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_CUT_OFF = (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError)  # as when a server restarts


class Route:
    """The way to the service at `address`: direct, or through the proxy that the environment or the system names."""

    def __init__(self, address: httpx.URL) -> None:
        self._address = address
        self._proxy = _proxy_for(address)
        self.name = _shown(address)
        """The address, for messages: without a password."""
        self._proxy_name = self._proxy and f"proxy {_shown(self._proxy)}"
        self._proxy_advice = f"Check {address.scheme.upper()}_PROXY, or add {address.host} to NO_PROXY."

    def open(self, headers: dict[str, str]) -> httpx.Client:
        # With no TLS to check, a context that trusts no one saves loading the certificates.
        trusted = _certificates() if self._address.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        proxy = None
        if self._proxy is not None:
            proxy = httpx.Proxy(self._proxy, ssl_context=_certificates() if self._proxy.scheme == "https" else None)
        timeout = httpx.Timeout(120, connect=5)
        try:
            return httpx.Client(
                base_url=self._address, headers=headers, timeout=timeout, verify=trusted, proxy=proxy, trust_env=False
            )
        except ImportError:
            raise InputError("", f"The {self._proxy_name} needs `pip install socksio`. {self._proxy_advice}") from None

    def diagnose(self, error: httpx.TransportError, *, has_answered: bool) -> tuple[str, bool]:
        """What went wrong, and whether trying again may help.

        A proxy that fails after the service `has_answered` through it is set up well, and is given time to come back.
        """
        tls_error = _tls_cause(error)
        either = self.name + (f" or of the {self._proxy_name}" if self._proxy else "")
        if isinstance(tls_error, ssl.SSLCertVerificationError):
            reason = (getattr(tls_error, "verify_message", None) or str(tls_error)).rstrip(".")
            return (
                f"The certificate of {either} is not trusted: {reason}. Use the host name that it is made out to, "
                "and have its issuer among this system's certificates, or in a file named by SSL_CERT_FILE."
            ), False
        if tls_error is not None and isinstance(error, httpx.ConnectError) and not isinstance(tls_error, _CUT_OFF):
            reason = tls_error.reason or str(tls_error)
            return f"Cannot agree on TLS with the server of {either} ({reason}). Does it speak plain http://?", False
        if isinstance(error, httpx.ProxyError):
            message = f"The {self._proxy_name} would not connect to {self.name}: {error}. {self._proxy_advice}"
            return message, has_answered and str(error).startswith("5")
        if self._proxy and isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
            return f"Cannot reach {self.name} by the {self._proxy_name}: {error}. {self._proxy_advice}", has_answered
        return f"Cannot reach {self.name}: {error}. Is `altplan serve` running there?", True

    def explain(self, response: httpx.Response) -> str:
        """Of a refusal that is not in altplan's format."""
        status = f"{response.status_code} {response.reason_phrase}"
        if response.has_redirect_location:
            target = response.headers["Location"].partition("?")[0].partition("/v1/")[0] or "/"
            return (
                f"{self.name} redirects to {target[:200]!r} ({status}), and redirects are not followed. "
                "If the service is there, use that address. If it is a sign-in page, the proxy must let tokens pass."
            )
        if self._proxy and self._address.scheme == "http":
            return f"The {self._proxy_name}, or a server behind it, answered {status}. {self._proxy_advice}"
        return f"The server answered {status}. That is not altplan's answer: check {self.name}, and any proxy there."


def _certificates() -> ssl.SSLContext:
    """Those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name, and no others; or else the system's, and certifi's."""
    file, folder = os.environ.get("SSL_CERT_FILE") or None, os.environ.get("SSL_CERT_DIR") or None
    if file or folder:
        try:
            return ssl.create_default_context(cafile=file, capath=folder)
        except OSError as error:
            raise InputError("SSL_CERT_FILE", f"cannot read PEM certificates from {file}: {error.strerror}") from None
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certifi.where())  # a small container may have none of its own
    return context


def _proxy_for(address: httpx.URL) -> httpx.URL | None:
    proxies = getproxies()
    written = proxies.get(address.scheme) or proxies.get("all")
    if not written or address.host in _LOOPBACK:  # a proxy cannot reach our loopback
        return None
    host_and_port = address.netloc.decode()
    exempt = proxies.get("no", "").replace(",", " ").split()
    spellings = ("*", address.host, f"{address.scheme}://{address.host}", f"{address.scheme}://{host_and_port}")
    if any(spelling in exempt for spelling in spellings) or proxy_bypass(host_and_port):
        return None
    try:
        proxy = httpx.URL(written if "://" in written else f"http://{written}")
    except httpx.InvalidURL:
        proxy = httpx.URL()
    if proxy.scheme not in ("http", "https", "socks5", "socks5h") or not proxy.host:
        variable = f"{address.scheme.upper()}_PROXY" if proxies.get(address.scheme) else "ALL_PROXY"
        raise InputError(variable, "is not a proxy's address; write http://HOST:PORT")
    return proxy


def _tls_cause(error: BaseException | None) -> ssl.SSLError | None:
    while error is not None and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error


def _shown(address: httpx.URL) -> str:
    return str(address.copy_with(userinfo=b"")).rstrip("/")
