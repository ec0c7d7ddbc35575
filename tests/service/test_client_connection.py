"""Certificates, proxies and redirects, as the client meets them. Every server here is on loopback."""

import os
import ssl
import sys
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import altplan
from altplan.client import ServiceError
from tests.service.harness.processes import free_port
from tests.service.harness.receivers import certify

ELSEWHERE = "altplan.invalid"  # only ever named to a stand-in for a proxy, which connects to nothing


class Retried(Exception):
    pass


class _Answering(BaseHTTPRequestHandler):
    timeout = 5

    def do_GET(self):
        self.server.asked.append(self.path)
        self.send_response(self.server.status)
        for header in {"Content-Length": "2", **self.server.headers}.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(b"{}")

    do_CONNECT = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def plain_surroundings(monkeypatch):
    """No proxy or certificate is named, and a pause before another try raises `Retried`."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("SSL_CERT_"):
            monkeypatch.delenv(name)

    def retried(*_):
        raise Retried

    monkeypatch.setattr("altplan.client.random.uniform", retried)


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start(status=200, headers=None, tls=None):
            server = stack.enter_context(HTTPServer(("127.0.0.1", 0), _Answering))
            server.status, server.headers, server.asked = status, headers or {}, []
            server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
            if tls:
                server.socket = tls.wrap_socket(server.socket, server_side=True)
            threading.Thread(target=server.serve_forever, args=(0.01,)).start()
            stack.callback(server.shutdown)
            return server

        yield start


def ask(url):
    with altplan.Client(url, token="") as client:
        return client.get("team")


def test_an_unknown_certificate_is_named_at_once_and_trusted_once_it_is_in_the_file(serve, tmp_path, monkeypatch):
    certificate, tls = certify(tmp_path)
    url = serve(tls=tls).url
    with pytest.raises(ServiceError, match=r"certificate of https://127.* is not trusted: .*SSL_CERT_FILE"):
        ask(url)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert ask(url) == {}
    with pytest.raises(ServiceError, match="Hostname mismatch"):
        ask(url.replace("127.0.0.1", "localhost"))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing.pem"))
    with pytest.raises(altplan.InputError, match=r"SSL_CERT_FILE: cannot read .*missing\.pem"):
        ask(url)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the system's store is not a file")
def test_the_systems_certificates_are_trusted(serve, tmp_path, monkeypatch):
    certificate, tls = certify(tmp_path)
    no_defaults = ssl.get_default_verify_paths()._replace(cafile=None, capath=None)
    monkeypatch.setattr("ssl.get_default_verify_paths", lambda: no_defaults)
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", [str(certificate)])
    assert ask(serve(tls=tls).url) == {}


def test_tls_to_a_plain_server_is_named_at_once(serve, monkeypatch):
    monkeypatch.setattr(
        _Answering, "handle", lambda self: self.wfile.write(self.request.recv(9999) and b"HTTP/1.1 400")
    )
    with pytest.raises(ServiceError, match="plain http://"):
        ask(serve().url.replace("http:", "https:"))


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_is_named_and_not_followed(serve, status):
    target = serve()
    with pytest.raises(ServiceError, match=f"redirects to '{target.url}/lab' \\({status}"):
        ask(serve(status, {"Location": f"{target.url}/lab/v1/team?state=secret"}).url)
    assert target.asked == []


@pytest.mark.parametrize(("scheme", "status"), [("https", 407), ("https", 403), ("https", 503), ("http", 407)])
def test_a_proxy_that_refuses_is_named_at_once_without_its_password(serve, monkeypatch, scheme, status):
    proxy = serve(status)
    monkeypatch.setenv(f"{scheme.upper()}_PROXY", proxy.url.replace("//", "//user:secret@"))
    with pytest.raises(ServiceError, match=f"proxy {proxy.url}.* {status} .*{scheme.upper()}_PROXY") as refused:
        ask(f"{scheme}://{ELSEWHERE}")
    assert (len(proxy.asked), "secret" in str(refused.value)) == (1, False)


def test_a_proxy_that_is_away_is_waited_for_only_if_it_has_worked(serve, monkeypatch):
    proxy = serve()
    monkeypatch.setenv("HTTP_PROXY", proxy.url)
    with altplan.Client(f"http://{ELSEWHERE}/lab", token="") as client:
        client.get("team")
        assert proxy.asked == [f"http://{ELSEWHERE}/lab/v1/team"]
        proxy.shutdown()
        proxy.server_close()
        with pytest.raises(Retried):
            client.get("team")
    with pytest.raises(ServiceError, match=f"by the proxy {proxy.url}"):
        ask(f"http://{ELSEWHERE}")


@pytest.mark.parametrize("exempt", ["127.0.0.1", "other.invalid, *", "http://127.0.0.1"])
def test_no_proxy_is_obeyed(serve, monkeypatch, exempt):
    proxy, service = serve(407), serve()
    monkeypatch.setattr("altplan.connection._LOOPBACK", ())
    monkeypatch.setenv("ALL_PROXY", proxy.url)
    with pytest.raises(ServiceError, match="407"):
        ask(service.url)
    monkeypatch.setenv("NO_PROXY", exempt)
    assert ask(service.url) == {}


def test_a_service_on_loopback_is_asked_directly_and_waited_for(monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", "ftp://127.0.0.1")
    with pytest.raises(Retried):
        ask(f"http://127.0.0.1:{free_port()}")
    with pytest.raises(altplan.InputError, match="HTTP_PROXY: is not a proxy's address"):
        altplan.Client(f"http://{ELSEWHERE}")


def test_a_password_in_the_address_does_not_silently_replace_the_token():
    with pytest.raises(altplan.InputError, match="in place of the token"):
        altplan.Client("http://user:secret@127.0.0.1", token="a-token")
