"""The broker of `altplan serve`: fakeredis on a loopback port, behind a password made for this start.

fakeredis's own server lets in clients that give no password, and so would be open to the machine's other users.
"""

import hmac
import secrets
import socket
from contextlib import suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer
from threading import Thread
from typing import Any, Self

import fakeredis
from redis import ResponseError

# A command is at most a wake-up, of about a kilobyte.
_MAX_WORDS = 32
_MAX_WORD_BYTES = 16_384
_LOGIN_SECONDS = 30


class EmbeddedBroker(ThreadingTCPServer):
    """A context manager, which serves from threads of this process. `url` holds the password."""

    daemon_threads = True
    request_queue_size = socket.SOMAXCONN

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Client)
        self.password = secrets.token_hex(24)
        self.store = fakeredis.FakeServer()
        self.url = f"redis://:{self.password}@127.0.0.1:{self.server_address[1]}/0"

    def __enter__(self) -> Self:
        Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class _Client(StreamRequestHandler):
    server: EmbeddedBroker
    disable_nagle_algorithm = True
    timeout = _LOGIN_SECONDS

    def handle(self) -> None:
        with suppress(OSError, ValueError):  # it has gone, or does not speak the protocol
            command = self._read_command()
            if not hmac.compare_digest(_password_in(command), self.server.password.encode()):
                self.wfile.write(b"-NOAUTH Authentication required.\r\n")
                return
            self.connection.settimeout(None)
            self._serve(command)

    def _serve(self, login: list[bytes]) -> None:
        is_hello = login[0].upper() == b"HELLO"
        protocol = int(login[1]) if is_hello else 2
        pool = fakeredis.FakeRedis(server=self.server.store, protocol=protocol).connection_pool
        store = pool.get_connection()

        def answer(command: list[bytes]) -> None:
            store.send_command(*command)
            try:
                reply = store.read_response()
            except ResponseError as error:
                reply = error
            self.wfile.write(_encode(reply, protocol))

        try:
            if is_hello:
                answer(login[:2])
            else:
                self.wfile.write(b"+OK\r\n")
            while True:
                answer(self._read_command())
        finally:
            pool.disconnect()

    def _read_command(self) -> list[bytes]:
        words = range(self._read_length(b"*", _MAX_WORDS))
        if not words:
            raise ValueError("an empty command")
        return [self.rfile.read(self._read_length(b"$", _MAX_WORD_BYTES) + 2)[:-2] for _ in words]

    def _read_length(self, mark: bytes, most: int) -> int:
        line = self.rfile.readline(16)
        if not line.startswith(mark) or not 0 <= (length := int(line[1:])) <= most:
            raise ValueError("not a command")
        return length


def _password_in(command: list[bytes]) -> bytes:
    """Of `AUTH [USER] PASSWORD` or `HELLO VERSION AUTH USER PASSWORD`. Any other command has none."""
    match [word.upper() for word in command]:
        case [b"AUTH", _] | [b"AUTH", _, _] | [b"HELLO", _, b"AUTH", _, _]:
            return command[-1]
    return b""


def _encode(reply: Any, protocol: int) -> bytes:
    """A reply in version 2 or 3 of the Redis protocol."""
    match reply:
        case None:
            return b"_\r\n" if protocol == 3 else b"$-1\r\n"
        case Exception():
            return f"-ERR {' '.join(str(reply).split())}\r\n".encode()
        case int():
            return b":%d\r\n" % reply
        case bytes():
            return b"$%d\r\n%b\r\n" % (len(reply), reply)
        case dict():
            return b"%%%d\r\n" % len(reply) + b"".join(
                _encode(each, protocol) for pair in reply.items() for each in pair
            )
        case list() | tuple() | set():
            return b"*%d\r\n" % len(reply) + b"".join(_encode(each, protocol) for each in reply)
    return _encode(str(reply).encode(), protocol)
