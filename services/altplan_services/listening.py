"""Opens the API's socket, and keeps a server that has no token off the network."""

import errno
import ipaddress
import socket

from altplan_db import teams
from altplan_db.database import Database
from altplan_workers.settings import StartupError


def listen(host: str, port: int, database: Database) -> socket.socket:
    try:
        found = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if not ipaddress.ip_address(address[0]).is_loopback:
            _require_a_token(host, database)
        return socket.create_server(address, family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise StartupError(f"Port {port} is taken. Stop what uses it, or choose another with --port.") from None
        raise StartupError(f"Cannot listen on {host}, port {port}: {error}. Check --host and --port.") from None


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def address_of(listener: socket.socket) -> str:
    """The URL at which this machine reaches the socket."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _require_a_token(host: str, database: Database) -> None:
    with database.read() as session:
        if not teams.has_tokens(session):
            raise StartupError(
                f"With no token, anyone who can reach {host} could use this server, so it listens on loopback only. "
                "Run `altplan token create --team NAME` first."
            )
