"""What all resources do alike: ids in paths, paging, times, `Idempotency-Key` and the audit trail."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar

from flask import Response, jsonify, request
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from sqlalchemy.orm import Session

from altplan.errors import InputError
from altplan_db import audit, receipts, teams
from altplan_db.ownership import find
from altplan_db.receipts import Idempotency, Made
from altplan_db.tables import ID_PATTERN, Owned, digest
from altplan_services.api.access import actor, team_id
from altplan_services.api.context import service

Id = Annotated[str, Field(pattern=ID_PATTERN)]
Time = Annotated[
    datetime, BeforeValidator(lambda value: datetime.fromtimestamp(value, UTC) if isinstance(value, float) else value)
]
Checked = TypeVar("Checked")


class View(BaseModel):
    """A reply. It is filled from the attributes of a row."""

    model_config = ConfigDict(from_attributes=True, json_schema_serialization_defaults_required=True)


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Paging(Query):
    limit: int = Field(50, ge=1, le=200)
    cursor: Id | None = Field(None, description="The `next_cursor` of the page before.")


class NumberedPaging(Query):
    limit: int = Field(50, ge=1, le=200)
    cursor: int = Field(0, ge=0, lt=2**31, description="The `next_cursor` of the page before.")


class ById(BaseModel):
    id: str


class ByNumber(ById):
    number: int = Field(ge=0, lt=2**31)


class KeyHeader(BaseModel):
    idempotency_key: str | None = Field(
        None,
        alias="Idempotency-Key",
        description="Send the same key with a retry, and nothing is made twice. Keys are kept for seven days.",
    )


def reply(view: BaseModel, status: int = 200, location: str | None = None) -> Response:
    response = jsonify(view.model_dump(mode="json"))
    response.status_code = status
    if location:
        response.headers["Location"] = location
    return response


def no_content() -> Response:
    response = Response(status=204)
    del response.headers["Content-Type"]
    return response


def numbered_page(
    session: Session, query: Any, number: Any, paging: NumberedPaging
) -> tuple[Sequence[Any], int | None]:
    """Rows in rising order of the column `number`, and the cursor of the next page if there is one."""
    rows = session.scalars(query.where(number > paging.cursor).order_by(number).limit(paging.limit + 1)).all()
    return rows[: paging.limit], getattr(rows[paging.limit - 1], number.key) if len(rows) > paging.limit else None


@contextmanager
def changing(table: type[Owned], row_id: str, verb: str) -> Iterator[Session]:
    """A transaction that changes or deletes one of the team's rows, and says so in the audit trail."""
    team, who = team_id(), actor()
    with service().database.write(freeing=verb in ("deleted", "cancelled")) as session:
        audit.record(session, who, verb, find(session, table, team, row_id))
        yield session


def make_once(
    sent: Any, check: Callable[[], Checked], make: Callable[[Session, Checked], Made], table: type[Owned], verb: str
) -> Made:
    """Check a request outside any transaction and carry it out inside one, unless its key has done so already.

    The audit trail gets the `verb`, for the row of `table` that was made or revised.
    """
    database, team, idempotency = service().database, team_id(), _idempotency(sent)
    with database.read() as session:
        if earlier := receipts.recall(session, team, idempotency):
            return earlier
    checked = check()
    with database.write() as session:
        teams.lock(session, team)
        if earlier := receipts.recall(session, team, idempotency):
            return earlier
        made = make(session, checked)
        audit.record(session, actor(), verb, find(session, table, team, made[0]), made[1])
        receipts.keep(session, team, idempotency, made)
    return made


def content_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _idempotency(sent: Any) -> Idempotency | None:
    key = request.headers.get("Idempotency-Key")
    if key is None:
        return None
    if not re.fullmatch("[ -~]{1,255}", key):
        raise InputError("Idempotency-Key", "must be 1 to 255 printable ASCII characters")
    return Idempotency(key, digest([request.path, sent]))
