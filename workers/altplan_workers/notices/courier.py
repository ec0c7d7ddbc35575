"""Sends the notices that are due, outside any transaction."""

import logging
import time
from threading import Thread

from altplan.errors import InputError
from altplan_db import deliveries, recipients
from altplan_db.database import Database
from altplan_db.deliveries import Failure
from altplan_db.errors import Unavailable
from altplan_db.tables import Channel, Delivery, Recipient
from altplan_workers.notices import TIMEOUT_SECONDS, mail, webhook
from altplan_workers.settings import Settings

_AT_ONCE = 8

log = logging.getLogger(__name__)


def deliver_some(database: Database, settings: Settings) -> bool:
    """Make one attempt for each of a few addresses, side by side. False means that nothing was due."""
    with database.read() as session:
        due = deliveries.due(session, _AT_ONCE)
    senders = []
    for delivery_id in due:
        with database.write() as session:
            if (delivery := deliveries.begin_attempt(session, delivery_id)) is None:
                continue
            recipient = session.get(Recipient, delivery.recipient_id) if delivery.recipient_id else None
        senders.append(Thread(target=_attempt, args=(database, settings, delivery, recipient), daemon=True))
        senders[-1].start()
    # A receiver that answers drop by drop is left to its thread.
    deadline = time.monotonic() + TIMEOUT_SECONDS + 2
    for sender in senders:
        sender.join(max(deadline - time.monotonic(), 0))
    return bool(due)


def _attempt(database: Database, settings: Settings, delivery: Delivery, recipient: Recipient | None) -> None:
    about = {"delivery_id": delivery.id, "job_id": delivery.job_id, "attempt": delivery.attempts}
    try:
        failure = _send(settings, delivery, recipient)
    except InputError as error:  # the operator no longer allows the address
        failure = Failure(f"Not sent: {error.problems[0][1]}.", is_final=True)
    except Exception as error:
        log.exception("notice crashed", extra=about)
        failure = Failure(f"Sending raised {type(error).__name__}. The scheduler's log has the details.")
    if failure:
        log.warning("notice not delivered", extra=about | {"cause": failure.reason})
    else:
        log.info("notice delivered", extra=about)
    try:
        with database.write() as session:
            deliveries.end_attempt(session, delivery, failure)
    except Unavailable as error:
        log.warning("database unreachable", extra={"cause": str(error)})


def _send(settings: Settings, delivery: Delivery, recipient: Recipient | None) -> Failure | None:
    if delivery.recipient_id and recipient is None:
        return Failure(recipients.DELETED, is_final=True)
    if delivery.channel == Channel.EMAIL:
        return mail.send(settings, delivery)
    assert recipient
    assert recipient.secret
    return webhook.send(settings, delivery, recipient.address, recipient.secret)
