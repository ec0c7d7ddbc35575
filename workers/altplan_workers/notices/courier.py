"""Sends the notices that are due, outside any transaction."""

import logging
import time
from threading import Event, Thread

from altplan.errors import InputError
from altplan_db import deliveries, recipients
from altplan_db.database import Database
from altplan_db.deliveries import Failure, Line
from altplan_db.errors import Unavailable
from altplan_db.tables import Channel, Delivery, Recipient
from altplan_workers.notices import mail, webhook
from altplan_workers.settings import Settings

_THREADS = 16
_THREADS_OF_A_TEAM = 4
_IN_A_TURN = 100

log = logging.getLogger(__name__)


class Courier:
    """Each address is served by a thread of its own, so a receiver that hangs holds up only its own notices."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._senders: dict[Line, Thread] = {}
        self._stopping = Event()

    def dispatch(self) -> None:
        """Start on what is due, and return at once."""
        senders = {line: sender for line, sender in self._senders.items() if sender.is_alive()}
        with self._database.read() as session:
            due = deliveries.lines_due(session, 10 * _THREADS)
        for line in due:
            of_its_team = sum(busy.team_id == line.team_id for busy in senders)
            if line not in senders and len(senders) < _THREADS and of_its_team < _THREADS_OF_A_TEAM:
                senders[line] = Thread(target=self._serve, args=(line,), daemon=True)
                senders[line].start()
        self._senders = senders

    def wait(self, seconds: float) -> None:
        """For what has been dispatched."""
        deadline = time.monotonic() + seconds
        for sender in self._senders.values():
            sender.join(max(deadline - time.monotonic(), 0))

    def stop(self) -> None:
        """Begin no more attempts."""
        self._stopping.set()

    def _serve(self, line: Line) -> None:
        try:
            for _ in range(_IN_A_TURN):
                if self._stopping.is_set() or not self._deliver_next(line):
                    return
        except Unavailable as error:
            log.warning("database unreachable", extra={"cause": str(error)})

    def _deliver_next(self, line: Line) -> bool:
        with self._database.write() as session:
            if (delivery := deliveries.begin_attempt(session, line)) is None:
                return False
            recipient = session.get(Recipient, delivery.recipient_id) if delivery.recipient_id else None
        failure = _attempt(self._settings, delivery, recipient)
        with self._database.write() as session:
            deliveries.end_attempt(session, delivery, failure)
        return failure is None


def _attempt(settings: Settings, delivery: Delivery, recipient: Recipient | None) -> Failure | None:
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
    return failure


def _send(settings: Settings, delivery: Delivery, recipient: Recipient | None) -> Failure | None:
    if delivery.recipient_id and recipient is None:
        return Failure(recipients.DELETED, is_final=True)
    if delivery.channel == Channel.EMAIL:
        return mail.send(settings, delivery)
    assert recipient
    assert recipient.secret
    return webhook.send(settings, delivery, recipient.address, recipient.secret)
