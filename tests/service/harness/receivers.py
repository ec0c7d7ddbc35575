"""Receivers of notices, on loopback."""

import email
import email.policy
import ssl
import subprocess
import threading
from contextlib import contextmanager

from aiosmtpd.controller import Controller
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

from tests.service.harness.processes import PATIENCE, free_port


class Hook:
    """Keeps what is posted. It answers with the last of `answers` while there are any, and waits while `is_open` is
    not set."""

    def __init__(self, tls=None):
        self.posts, self.answers, self.is_open = [], [], threading.Event()
        self.is_open.set()
        self._server = make_server("127.0.0.1", 0, Request.application(self._receive), ssl_context=tls)
        self.host = f"127.0.0.1:{self._server.port}"
        self.url = f"{'https' if tls else 'http'}://{self.host}/hook"
        self._serving = threading.Thread(target=self._server.serve_forever, args=(0.01,))

    def __enter__(self):
        self._serving.start()
        return self

    def __exit__(self, *_):
        self.is_open.set()
        self._server.shutdown()
        self._serving.join()

    def _receive(self, request):
        self.posts.append((request.get_data(), dict(request.headers), request.full_path))
        self.is_open.wait(PATIENCE)
        return self.answers.pop() if self.answers else Response(status=204)


class Mailbox:
    """Keeps the envelope's addresses with each message, and refuses with the last of `answers` while there are any."""

    def __init__(self):
        self.letters, self.answers, self.port = [], [], free_port()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.answers:
            return self.answers.pop()
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.letters.append(
            (envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default))
        )
        return "250 OK"


@contextmanager
def mail_server(**options):
    mailbox = Mailbox()
    controller = Controller(
        mailbox, "127.0.0.1", mailbox.port, server_hostname="test", ready_timeout=PATIENCE, **options
    )
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()


def certify(folder):
    """A self-signed certificate for 127.0.0.1: its file, and a server's context."""
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -days 2"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*making.split(), *names], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return certificate, context
