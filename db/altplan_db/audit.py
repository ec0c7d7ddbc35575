"""The audit trail: who did what, written in the transaction that does it; and which tokens were refused."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from altplan_db.database import now
from altplan_db.tables import AuditEntry, Firing, Owned, Schedule, Token

TOKEN_REFUSED = "token.refused"
REFUSALS_KEPT = 1_000
"""For each team, and as many for tokens that no team ever had."""
_COUNTED_TOGETHER_SECONDS = 3_600


@dataclass(frozen=True)
class Actor:
    kind: str
    """`token`, `anonymous`, `operator` or `retention`."""
    token_id: str | None = None
    token_label: str | None = None
    address: str | None = None
    """From which the request came."""


OPERATOR = Actor("operator")
RETENTION = Actor("retention")


def holder_of(token: Token | None, address: str | None) -> Actor:
    return Actor("token", token.id, token.label, address) if token else Actor("anonymous", address=address)


def record(session: Session, actor: Actor, verb: str, subject: Owned, version: int | None = None) -> None:
    """Note an action such as `job.deleted`. The subject's name is copied, since the entry outlives it."""
    if isinstance(subject, Firing):
        subject = session.get_one(Schedule, subject.schedule_id)
    entry = _entry(session, subject.team_id, actor, f"{type(subject).__name__.lower()}.{verb}")
    entry.subject_id, entry.subject_version = subject.id, version
    entry.subject_name = subject.label if isinstance(subject, Token) else getattr(subject, "name", None)
    session.add(entry)


def record_refusal(session: Session, revoked: Token | None, address: str | None) -> None:
    """Note a token that is revoked, or else unknown. Nothing of what was sent is kept: it may be another's secret."""
    actor, team_id = holder_of(revoked, address), revoked.team_id if revoked else None
    refusals = (AuditEntry.action == TOKEN_REFUSED, AuditEntry.team_id == team_id)
    alike = select(AuditEntry).where(*refusals).filter_by(token_id=actor.token_id, address=address)
    recent = alike.where(AuditEntry.created_at > now(session) - _COUNTED_TOGETHER_SECONDS)
    if entry := session.scalar(recent.limit(1).with_for_update()):
        entry.times += 1
        return
    session.add(_entry(session, team_id, actor, TOKEN_REFUSED))
    newest_first = select(AuditEntry.id).where(*refusals).order_by(AuditEntry.id.desc())
    if surplus := session.scalar(newest_first.offset(REFUSALS_KEPT).limit(1)):
        session.execute(delete(AuditEntry).where(*refusals, AuditEntry.id <= surplus))


def all_refusals(session: Session, limit: int) -> Sequence[AuditEntry]:
    """Of every team and of none, newest first: for the operator."""
    refusals = select(AuditEntry).where(AuditEntry.action == TOKEN_REFUSED)
    return session.scalars(refusals.order_by(AuditEntry.id.desc()).limit(limit)).all()


def _entry(session: Session, team_id: str | None, actor: Actor, action: str) -> AuditEntry:
    return AuditEntry(
        team_id=team_id,
        created_at=now(session),
        actor=actor.kind,
        token_id=actor.token_id,
        token_label=actor.token_label,
        address=actor.address,
        action=action,
    )
