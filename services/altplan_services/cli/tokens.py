"""`altplan token`"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from altplan.errors import InputError
from altplan_services.cli import options, output

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

_COLUMNS: output.Columns = {
    "Id": lambda token: token["id"],
    "Team": lambda token: token["team"],
    "Label": lambda token: token["label"],
    "Created": lambda token: output.local_time(token["created_at"]),
    "Revoked": lambda token: output.local_time(token["revoked_at"]),
}
_REFUSALS: output.Columns = {
    "From": lambda refusal: refusal["address"],
    "Since": lambda refusal: output.local_time(refusal["created_at"]),
    "Times": lambda refusal: refusal["times"],
    "Token": lambda refusal: refusal["token_id"] or "unknown",
    "Label": lambda refusal: refusal["token_label"],
}


@click.group(cls=options.ListsByDefault)
def token() -> None:
    """Create, list and revoke teams' API tokens.

    These verbs work on the database itself: the one at ALTPLAN_DATABASE_URL, or else the one in --data-dir.
    """


@token.command()
@click.option("--team", default="default", show_default=True, help="`default` owns what was made before any token.")
@click.option("--label", default="", help="Who or what the token is for.")
@options.data_dir
@options.as_json
def create(team: str, label: str, data_dir: Path, as_json: bool) -> None:
    """Make a token, and its team if that is new. It is shown only once."""
    from altplan_db import teams

    for field, text in (("--team", team), ("--label", label or "none")):
        if not (text.strip() and text.isprintable() and len(text) <= 200):
            raise InputError(field, "give 1 to 200 printable characters")
    with _transaction(data_dir, create=True) as session:
        made, secret = teams.create_token(session, team.strip(), label)
    if as_json:
        output.show_json({"id": made.id, "team": team.strip(), "token": secret})
    else:
        click.echo(f"Token {made.id} of team {team}. Keep it now: it cannot be shown again.", err=True)
        click.echo(secret)


@token.command("list")
@options.data_dir
@options.as_json
def list_tokens(data_dir: Path, as_json: bool) -> None:
    """List tokens, without their secrets."""
    from altplan_db import teams

    with _transaction(data_dir) as session:
        items = [
            {
                "id": t.id,
                "team": team,
                "label": t.label,
                "created_at": _iso(t.created_at),
                "revoked_at": _iso(t.revoked_at),
            }
            for t, team in teams.list_tokens(session)
        ]
    output.show_table(items, _COLUMNS, as_json, "There are no tokens, so a server on loopback is open to its user.")


@token.command()
@click.argument("token_id")
@options.data_dir
def revoke(token_id: str, data_dir: Path) -> None:
    """Revoke a token, with effect from the next request."""
    from altplan_db import teams

    with _transaction(data_dir) as session:
        teams.revoke_token(session, output.printable(token_id))


@token.command()
@options.limit
@options.data_dir
@options.as_json
def refusals(limit: int, data_dir: Path, as_json: bool) -> None:
    """List uses of revoked and unknown tokens, newest first."""
    from altplan_db import audit

    with _transaction(data_dir) as session:
        items = [
            {"created_at": _iso(entry.created_at)}
            | {key: getattr(entry, key) for key in ("address", "times", "token_id", "token_label")}
            for entry in audit.all_refusals(session, limit)
        ]
    output.show_table(items, _REFUSALS, as_json, "No token has been refused.")


@contextmanager
def _transaction(data_dir: Path, *, create: bool = False) -> Iterator["Session"]:
    from altplan_db import schema
    from altplan_db.database import Database
    from altplan_services import launcher
    from altplan_workers.settings import Settings, StartupError

    shared = Settings.from_environment().database_url
    if not shared and not (data_dir / launcher.DATABASE_FILE).exists():
        if not create:
            raise StartupError(f"There is no database in {data_dir}. Give --data-dir, or set ALTPLAN_DATABASE_URL.")
        launcher.make_data_dir(data_dir)
        click.echo(f"Starting a new database in {data_dir}.", err=True)
    with closing(Database(shared or launcher.sqlite_url(data_dir))) as database:
        (schema.require_current if shared else schema.migrate)(database)
        with database.write() as session:
            yield session


def _iso(moment: float | None) -> str | None:
    return None if moment is None else datetime.fromtimestamp(moment, UTC).isoformat()
