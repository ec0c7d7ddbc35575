"""Idempotency keys: a request that is sent again makes nothing new."""

from dataclasses import dataclass

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from altplan.errors import InputError
from altplan_db.database import Database, now
from altplan_db.tables import Receipt

KEPT_SECONDS = 7 * 86_400

Made = tuple[str, int | None]
"""The id of what a request made, and its version if it has versions."""


@dataclass(frozen=True)
class Idempotency:
    """The client's key, and a digest of what it sent with that key."""

    key: str
    digest: str


def recall(session: Session, team_id: str, idempotency: Idempotency | None) -> Made | None:
    """What this key has already made, if anything."""
    if idempotency is None or (receipt := session.get(Receipt, (team_id, idempotency.key))) is None:
        return None
    if receipt.digest != idempotency.digest:
        raise InputError("Idempotency-Key", "was already used with a different request; send a new key")
    return receipt.made_id, receipt.made_version


def keep(session: Session, team_id: str, idempotency: Idempotency | None, made: Made) -> None:
    if idempotency is not None:
        key, digest = idempotency.key, idempotency.digest
        session.add(
            Receipt(
                team_id=team_id, key=key, digest=digest, made_id=made[0], made_version=made[1], created_at=now(session)
            )
        )


def forget_old(database: Database) -> None:
    with database.read() as session:
        old = Receipt.created_at < now(session) - KEPT_SECONDS
        found = session.scalar(select(Receipt.key).where(old).limit(1))
    if found is not None:
        with database.write() as session:
            session.execute(delete(Receipt).where(old))
