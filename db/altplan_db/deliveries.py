"""The queue of notices to send. An attempt is counted before it is made, so a sender that dies loses nothing."""

import random
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from altplan_db.database import now
from altplan_db.errors import Conflict
from altplan_db.ownership import find
from altplan_db.tables import Delivery, DeliveryState

PAUSES = (5, 60, 300, 1_800, 7_200, 18_000, 36_000, 50_400, 72_000, 86_400)
"""Seconds between attempts: about three days in all."""
_ATTEMPT_SECONDS = 300
"""After which an attempt that has not been reported is taken as lost."""


class Line(NamedTuple):
    """One team's deliveries to one address, which are sent one at a time."""

    team_id: str
    address: str


@dataclass(frozen=True)
class Failure:
    reason: str
    """Fit to show to the team."""
    is_final: bool = False


def lines_due(session: Session, most: int) -> list[Line]:
    """Some of those with a delivery due, drawn by lot so that no backlog shuts out the others."""
    lines = select(Delivery.team_id, Delivery.address).where(Delivery.due_at <= now(session))
    drawn = lines.group_by(Delivery.team_id, Delivery.address).order_by(func.random()).limit(most)
    return [Line(*row) for row in session.execute(drawn)]


def begin_attempt(session: Session, line: Line) -> Delivery | None:
    """At the line's oldest delivery that is due, if there is one."""
    moment = now(session)
    due = select(Delivery).filter_by(**line._asdict()).where(Delivery.due_at <= moment)
    if delivery := session.scalar(due.order_by(Delivery.id).limit(1).with_for_update(skip_locked=True)):
        delivery.attempts += 1
        delivery.attempted_at, delivery.due_at = moment, moment + _ATTEMPT_SECONDS
    return delivery


def end_attempt(session: Session, begun: Delivery, failure: Failure | None) -> None:
    delivery = session.get(Delivery, begun.id, with_for_update=True)
    if delivery is None:
        return
    if failure is None:
        delivery.state, delivery.due_at, delivery.error = DeliveryState.DELIVERED, None, None
    elif delivery.state == DeliveryState.PENDING and delivery.attempted_at == begun.attempted_at:
        delivery.error = failure.reason
        if failure.is_final or delivery.attempts > len(PAUSES):
            delivery.state, delivery.due_at = DeliveryState.FAILED, None
        else:
            delivery.due_at = now(session) + PAUSES[delivery.attempts - 1] * random.uniform(1, 1.1)


def retry(session: Session, team_id: str, delivery_id: str) -> Delivery:
    """Make a delivery due now. One that had been given up starts its attempts afresh."""
    delivery = find(session, Delivery, team_id, delivery_id, lock=True)
    if delivery.state == DeliveryState.DELIVERED:
        raise Conflict("This notice has already been delivered.")
    if delivery.state == DeliveryState.FAILED:
        delivery.state, delivery.attempts = DeliveryState.PENDING, 0
    delivery.due_at = now(session)
    return delivery
