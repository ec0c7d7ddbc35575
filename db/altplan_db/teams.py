"""Teams and their API tokens."""

import hashlib
import secrets

from sqlalchemy import select
from sqlalchemy.orm import Session

from altplan_db import audit
from altplan_db.database import now
from altplan_db.errors import NotFound
from altplan_db.tables import Team, Token

DEFAULT_TEAM_ID = "0" * 32
"""The team `default`, which owns what is made before the first token exists."""


def create_token(session: Session, team_name: str, label: str = "") -> tuple[Token, str]:
    """Make a token, and its team if that is new. The secret is returned once and never stored."""
    team = session.scalar(select(Team).where(Team.name == team_name))
    if team is None:
        team = Team(name=team_name)
        session.add(team)
        session.flush()
    secret = f"altplan_{secrets.token_urlsafe(32)}"
    token = Token(team_id=team.id, digest=_digest(secret), label=label, created_at=now(session))
    session.add(token)
    session.flush()
    audit.record(session, audit.OPERATOR, "created", token)
    return token, secret


def revoke_token(session: Session, token_id: str) -> None:
    token = session.get(Token, token_id)
    if token is None:
        raise NotFound("There is no token with this id. `altplan token list` shows the ids.")
    if token.revoked_at is None:
        token.revoked_at = now(session)
        audit.record(session, audit.OPERATOR, "revoked", token)


def list_tokens(session: Session) -> list[tuple[Token, str]]:
    """Each token with its team's name."""
    return [(token, name) for token, name in session.execute(select(Token, Team.name).join(Team).order_by(Token.id))]


def token_of(session: Session, secret: str) -> Token | None:
    """It may have been revoked."""
    return session.scalar(select(Token).where(Token.digest == _digest(secret)))


def has_tokens(session: Session) -> bool:
    """Revoked tokens count: revoking the last one must not throw the server open."""
    return session.scalar(select(Token.id).limit(1)) is not None


def lock(session: Session, team_id: str) -> None:
    """Make the team's submissions and deletions take turns. Workers never wait for this lock."""
    session.execute(select(Team.id).where(Team.id == team_id).with_for_update(key_share=True))


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a salt or a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
