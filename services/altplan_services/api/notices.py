"""/v1/recipients and /v1/deliveries"""

from typing import Literal

from flask import Response
from pydantic import Field
from sqlalchemy.orm import Session

from altplan.errors import InputError
from altplan.rounds import Json
from altplan_db import deliveries, notices, recipients
from altplan_db.events import Event
from altplan_db.ownership import find, page
from altplan_db.receipts import Made
from altplan_db.tables import Channel, Delivery, Recipient
from altplan_services.api import bodies, habits
from altplan_services.api.access import team_id
from altplan_services.api.context import service
from altplan_services.api.document import BODY_REFUSALS, refusals, resource, takes
from altplan_services.api.habits import ById, Id, KeyHeader, Paging, Time, View, reply
from altplan_workers.notices import mail, webhook

ChannelName = Literal["webhook", "email"]
DeliveryStateName = Literal["pending", "delivered", "failed"]

routes = resource("notices")


class RecipientTerms(bodies.Body):
    name: str | None = Field(None, max_length=200)
    url: str | None = Field(None, max_length=2000, description="Of a webhook, on a host that the operator allows.")
    email: str | None = Field(None, max_length=254, description="In place of `url`.")
    events: list[str] | None = Field(None, min_length=1, description=f"Of {', '.join(Event)}. By default all.")
    all_jobs: bool = Field(True, description="If false, it hears only from the schedules that name it in `notify`.")


class StoredRecipient(View):
    id: str
    name: str | None
    created_at: Time
    channel: ChannelName
    address: str = Field(description="The e-mail address, or the URL without its query.")
    events: list[str]
    all_jobs: bool


class RecipientWithSecret(StoredRecipient):
    secret: str | None = Field(description="Signs a webhook's notices. Shown once: null if the request is a repeat.")


class RecipientPage(View):
    items: list[StoredRecipient]
    next_cursor: str | None
    channels: list[ChannelName] = Field(description="Those that the operator has switched on.")


class StoredDelivery(View):
    id: str = Field(description="Sent as `webhook-id`, or in `Message-ID`.")
    created_at: Time
    events: list[str]
    channel: ChannelName
    address: str
    recipient_id: str | None = Field(description="Null for an address that a schedule names.")
    schedule_id: str | None
    job_id: str | None
    state: DeliveryStateName
    attempts: int
    attempted_at: Time | None
    due_at: Time | None = Field(description="Of the next attempt.")
    error: str | None = Field(description="Why the last attempt failed.")
    data: Json


class DeliveryPage(View):
    items: list[StoredDelivery]
    next_cursor: str | None


class DeliveryFilters(Paging):
    state: DeliveryStateName | None = None
    recipient_id: Id | None = None
    schedule_id: Id | None = None
    job_id: Id | None = None


@routes.post(
    "/recipients",
    request_body=takes(RecipientTerms),
    responses={201: RecipientWithSecret, **BODY_REFUSALS, **refusals(409)},
)
def create_recipient(header: KeyHeader) -> Response:
    """Have a webhook or an e-mail address told of the team's jobs."""
    sent, secret = bodies.json_object(), None

    def make(session: Session, terms: recipients.Terms) -> Made:
        nonlocal secret
        recipient = recipients.create(session, team_id(), terms)
        secret = recipient.secret
        return recipient.id, None

    recipient_id, _ = habits.make_once(sent, lambda: _checked(sent), make, Recipient, "created")
    view = RecipientWithSecret(**_read(recipient_id).model_dump(), secret=secret)
    return reply(view, 201, f"/v1/recipients/{recipient_id}")


@routes.get("/recipients", responses={200: RecipientPage})
def list_recipients(query: Paging) -> Response:
    """List recipients, newest first, without their secrets."""
    settings = service().settings
    channels = [name for name, is_on in (("webhook", settings.webhook_hosts), ("email", settings.mail_url)) if is_on]
    with service().database.read() as session:
        rows, cursor = page(session, Recipient, team_id(), **query.model_dump())
    found = {"items": [_view(row) for row in rows], "next_cursor": cursor, "channels": channels}
    return reply(RecipientPage.model_validate(found))


@routes.get("/recipients/<id>", responses={200: StoredRecipient})
def get_recipient(path: ById) -> Response:
    """Read a recipient, without its secret."""
    return reply(_read(path.id))


@routes.delete("/recipients/<id>", responses={204: None, **refusals(409)})
def delete_recipient(path: ById) -> Response:
    """Delete a recipient that no schedule names. What has not yet reached it is given up."""
    with habits.changing(Recipient, path.id, "deleted") as session:
        recipients.delete(session, team_id(), path.id)
    return habits.no_content()


@routes.post("/recipients/<id>/secret", responses={200: RecipientWithSecret, **refusals(409)})
def renew_recipient_secret(path: ById) -> Response:
    """Replace a webhook's secret, with effect from the next attempt."""
    with habits.changing(Recipient, path.id, "secret_renewed") as session:
        recipient = find(session, Recipient, team_id(), path.id, lock=True)
        recipients.renew_secret(recipient)
    return reply(RecipientWithSecret(**_view(recipient).model_dump(), secret=recipient.secret))


@routes.post("/recipients/<id>/test", responses={202: StoredDelivery})
def send_test_notice(path: ById, header: KeyHeader) -> Response:
    """Queue a notice of the type `recipient.test`."""

    def make(session: Session, _: object) -> Made:
        return notices.test(session, find(session, Recipient, team_id(), path.id)).id, None

    delivery_id, _ = habits.make_once(None, lambda: None, make, Delivery, "created")
    return reply(_read_delivery(delivery_id), 202, f"/v1/deliveries/{delivery_id}")


@routes.get("/deliveries", responses={200: DeliveryPage})
def list_deliveries(query: DeliveryFilters) -> Response:
    """List notices and how they fared, newest first."""
    with service().database.read() as session:
        rows, cursor = page(session, Delivery, team_id(), **query.model_dump())
        return reply(DeliveryPage.model_validate({"items": rows, "next_cursor": cursor}))


@routes.get("/deliveries/<id>", responses={200: StoredDelivery})
def get_delivery(path: ById) -> Response:
    """Read one notice and how it fared."""
    return reply(_read_delivery(path.id))


@routes.post("/deliveries/<id>/retry", responses={202: StoredDelivery, **refusals(409)})
def retry_delivery(path: ById) -> Response:
    """Try again now to deliver a notice that is pending or has failed."""
    with habits.changing(Delivery, path.id, "retried") as session:
        return reply(StoredDelivery.model_validate(deliveries.retry(session, team_id(), path.id)), 202)


def _checked(sent: Json) -> recipients.Terms:
    terms, settings = bodies.parse(RecipientTerms, sent), service().settings
    if terms.url is not None and terms.email is None:
        channel, address = Channel.WEBHOOK, str(webhook.allowed_url(settings, terms.url))
    elif terms.email is not None and terms.url is None:
        mail.check_address(settings, terms.email)
        channel, address = Channel.EMAIL, terms.email
    else:
        raise InputError("url", "give either url or email")
    if not set(terms.events or ()) <= set(Event):
        raise InputError("events", f"choose from {', '.join(Event)}")
    events = [event for event in Event if terms.events is None or event in terms.events]
    return recipients.Terms(terms.name, channel, address, events, terms.all_jobs)


def _read(recipient_id: str) -> StoredRecipient:
    with service().database.read() as session:
        return _view(find(session, Recipient, team_id(), recipient_id))


def _view(recipient: Recipient) -> StoredRecipient:
    view = StoredRecipient.model_validate(recipient)
    return view.model_copy(update={"address": recipients.shown_address(recipient)})


def _read_delivery(delivery_id: str) -> StoredDelivery:
    with service().database.read() as session:
        return StoredDelivery.model_validate(find(session, Delivery, team_id(), delivery_id))
