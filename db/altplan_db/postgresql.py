"""What is particular to PostgreSQL, reached directly or through a pooler such as PgBouncer."""

from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, text

from altplan_db.errors import DiskFull, ReadOnly, Unavailable

# SQL_ASCII stores the bytes that it is sent, which are UTF-8. Any other encoding lacks letters that users' names have.
_ENCODINGS = ("UTF8", "SQL_ASCII")
# A process that freezes inside a transaction would otherwise hold its job's lock for good.
_IDLE_LIMIT = "idle_in_transaction_session_timeout = '10s'"
_READ_ONLY = "it is read-only. Connect to the primary server, as a user who may write"
_DISK_FULL, _READ_ONLY_TRANSACTION, _NO_PRIVILEGE = "53100", "25006", "42501"


def engine(url: URL) -> Engine:
    timeouts = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 3, "tcp_user_timeout": 20000}
    made = create_engine(
        url.set(drivername="postgresql+psycopg"),
        connect_args={**timeouts, "client_encoding": "utf8"},
        pool_pre_ping=True,
        pool_size=8,
        max_overflow=8,
        pool_timeout=20,
        hide_parameters=True,
    )

    @event.listens_for(made, "connect", insert=True)
    def configure(connection: Any, record: Any) -> None:
        # A pooler makes up the process id that it greets us with. Behind one, each transaction may get another
        # session, so nothing may be left in a session: no prepared statement, and no setting.
        (process_id,) = connection.execute("SELECT pg_backend_pid()").fetchone()
        record.info["pooled"] = process_id != connection.info.backend_pid
        if record.info["pooled"]:
            connection.prepare_threshold = None
        else:
            connection.execute(f"SET {_IDLE_LIMIT}")
        connection.commit()

    @event.listens_for(made, "begin")
    def begin(connection: Connection) -> None:
        if connection.info["pooled"]:
            connection.exec_driver_sql(f"SET LOCAL {_IDLE_LIMIT}")

    return made


def refusal(error: BaseException | None) -> Unavailable | None:
    """The driver's error in plain words, if it says that the server takes no changes."""
    code = getattr(error, "sqlstate", None)
    if code == _DISK_FULL:
        return DiskFull()
    if code == _READ_ONLY_TRANSACTION:
        return ReadOnly(_READ_ONLY)
    if code == _NO_PRIVILEGE:
        return ReadOnly(f"{str(error).splitlines()[0]}. Connect as the database's owner")
    return None


def require_usable(connection: Connection) -> None:
    """Refuse a database in which jobs would fail later, one by one."""
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding not in _ENCODINGS:
        raise Unavailable(
            f"its encoding is {encoding}, which cannot hold every name. Make one with `createdb --encoding UTF8 "
            "--template template0`, and move any data there with pg_dump"
        )
    if connection.scalar(text("SHOW transaction_read_only")) == "on":
        raise ReadOnly(_READ_ONLY)
    # Null while there are no tables.
    if connection.scalar(text("SELECT has_table_privilege(to_regclass('tasks'), 'UPDATE')")) is False:
        raise ReadOnly("it is read-only for this user. Connect as the database's owner")


def require_room(connection: Connection) -> None:
    """Ask for one new page, which is the only way to learn of the server's disk. Roll back afterwards."""
    if connection.scalar(text("SELECT has_database_privilege(current_database(), 'TEMPORARY')")):
        connection.execute(text("CREATE TEMPORARY TABLE room AS SELECT 1"))
