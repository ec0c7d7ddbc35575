"""Those who are told: a team's webhooks and e-mail addresses."""

import base64
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from altplan_db import teams
from altplan_db.database import now
from altplan_db.errors import Conflict
from altplan_db.ownership import find
from altplan_db.tables import Channel, Delivery, DeliveryState, Recipient, Schedule

MAX_RECIPIENTS = 50
SECRET_PREFIX = "whsec_"
DELETED = "The recipient was deleted."


@dataclass(frozen=True)
class Terms:
    name: str | None
    channel: Channel
    address: str
    events: Sequence[str]
    all_jobs: bool


def create(session: Session, team_id: str, terms: Terms) -> Recipient:
    teams.lock(session, team_id)
    if session.execute(select(func.count()).where(Recipient.team_id == team_id)).scalar_one() >= MAX_RECIPIENTS:
        raise Conflict(f"A team may have {MAX_RECIPIENTS} recipients. Delete some.")
    recipient = Recipient(team_id=team_id, created_at=now(session), **vars(terms))
    if terms.channel == Channel.WEBHOOK:
        renew_secret(recipient)
    session.add(recipient)
    session.flush()
    return recipient


def renew_secret(recipient: Recipient) -> None:
    if recipient.channel != Channel.WEBHOOK:
        raise Conflict("Only a webhook has a secret.")
    recipient.secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def delete(session: Session, team_id: str, recipient_id: str) -> None:
    """Its deliveries stay on record, and those that were waiting are given up."""
    teams.lock(session, team_id)
    recipient = find(session, Recipient, team_id, recipient_id, lock=True)
    if any(recipient.id in named for named in session.scalars(select(Schedule.notify).filter_by(team_id=team_id))):
        raise Conflict("A schedule names this recipient. Change it first.")
    waiting = update(Delivery).filter_by(team_id=team_id, recipient_id=recipient.id, state=DeliveryState.PENDING)
    session.execute(waiting.values(state=DeliveryState.FAILED, due_at=None, error=DELETED))
    session.delete(recipient)


def is_mail_address(named: str) -> bool:
    """Of an entry in a schedule's `notify`, which is otherwise a recipient's id."""
    return "@" in named


def shown_address(recipient: Recipient) -> str:
    """Without a URL's query, where receivers put their own secrets."""
    return recipient.address.partition("?")[0]
