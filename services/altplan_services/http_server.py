"""Serves the API and the page with waitress, and on SIGTERM answers the requests in hand before it stops."""

import errno
import logging
import mimetypes
import select
import socket
import sys
import time
from contextlib import suppress
from typing import Any

from waitress import create_server, wasyncore
from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.task import ErrorTask
from waitress.utilities import Error

from altplan_services import listening
from altplan_services.api import problems
from altplan_services.api.context import Service
from altplan_services.api.datasets import MAX_UPLOAD_BYTES
from altplan_services.web import create_app
from altplan_workers.settings import Settings
from altplan_workers.stopping import StopSignal

_FREE_THREADS = 8  # that long polls can never take

log = logging.getLogger(__name__)


class _ProblemTask(ErrorTask):
    """Waitress refuses a malformed or huge request before Flask sees it. Do so in the API's own format."""

    def execute(self) -> None:
        error = self.request.error
        too_large = f"The body may have at most {self.channel.adj.max_request_body_size:,} bytes."
        detail = {413: too_large, 503: error.body}.get(error.code, f"{error.reason}.")
        body = problems.text(error.code, detail).encode()
        self.status = f"{error.code} {error.reason}"
        self.response_headers.append(("Content-Type", problems.MEDIA_TYPE))
        self.set_close_on_finish()
        self.content_length = len(body)
        self.write(body)


class _Body(OverflowableBuffer):
    """A large body goes to a file. If the disk is full, the rest is still read, so that the sender can be told."""

    is_lost = False

    def append(self, data: bytes) -> None:
        try:
            if not self.is_lost:
                super().append(data)
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            self.is_lost = True

    def close(self) -> None:
        with suppress(OSError):  # closing tries again to write
            super().close()


class _DiskFull(Error):
    code, reason = 503, "Service Unavailable"


class _Parser(HTTPRequestParser):
    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self.body_rcv.buf = _Body(self.adj.inbuf_overflow)

    def received(self, data: bytes) -> int:
        consumed: int = super().received(data)
        if self.completed and self.body_rcv is not None and self.body_rcv.buf.is_lost:
            self.error = _DiskFull("The request could not be stored: the disk is full. Make room, and send it again.")
        return consumed


class _Channel(HTTPChannel):
    error_task_class, parser_class = _ProblemTask, _Parser


def run(settings: Settings, listener: socket.socket) -> None:
    settings.load_studies()  # now, and not in the first request
    for ending, media_type in ((".js", "text/javascript"), (".css", "text/css"), (".svg", "image/svg+xml")):
        mimetypes.add_type(media_type, ending)  # the registry of Windows may say otherwise, and browsers would refuse
    service = Service(settings, loopback=listening.is_loopback(listener))
    channels: dict[int, Any] = {}
    server = create_server(
        create_app(service),
        map=channels,
        sockets=[listener],
        threads=settings.max_long_polls + _FREE_THREADS,
        connection_limit=900 if hasattr(select, "poll") else 500,  # Windows selects among at most 512
        # Well above Flask's limits: a client that is cut off while sending may never read why.
        max_request_body_size=2 * max(MAX_UPLOAD_BYTES, settings.max_body_bytes),
        outbuf_overflow=sys.maxsize,  # an answer is in memory already, and a full disk must not lose it
        ident="altplan",
        clear_untrusted_proxy_headers=False,  # `api.proxies` must see them, to honour or refuse them
    )
    server.channel_class = _Channel
    stop = StopSignal()
    log.info("api ready", extra={"address": listening.address_of(listener)})
    while not stop.received:
        wasyncore.loop(timeout=0.2, map=channels, use_poll=True, count=1)
    server.accepting = False
    service.stopping.set()
    deadline = time.monotonic() + settings.drain_seconds
    while time.monotonic() < deadline and any(map(_is_busy, list(server.active_channels.values()))):
        wasyncore.loop(timeout=0.05, map=channels, use_poll=True, count=1)
    service.close()


def _is_busy(channel: Any) -> bool:
    return bool(channel.request or channel.requests or channel.total_outbufs_len)
