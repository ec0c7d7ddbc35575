"""/v1/audit"""

from typing import Literal

from flask import Response
from pydantic import Field

from altplan_db.ownership import page
from altplan_db.tables import AuditEntry
from altplan_services.api.access import team_id
from altplan_services.api.context import service
from altplan_services.api.document import resource
from altplan_services.api.habits import Id, Paging, Time, View, reply

routes = resource("audit")


class StoredAuditEntry(View):
    id: str
    created_at: Time
    actor: Literal["token", "anonymous", "operator", "retention"]
    token_id: str | None
    token_label: str | None
    address: str | None = Field(description="From which the request came.")
    action: str = Field(description="Such as `job.created`, `dataset.deleted` or `token.refused`.")
    subject_id: str | None
    subject_name: str | None
    subject_version: int | None
    times: int = Field(description="Refusals of one token from one address within an hour are counted together.")


class AuditPage(View):
    items: list[StoredAuditEntry]
    next_cursor: str | None


class AuditFilters(Paging):
    action: str | None = Field(None, pattern="^[a-z_.]{1,60}$")
    subject_id: Id | None = None
    token_id: Id | None = None


@routes.get("/audit", responses={200: AuditPage})
def list_audit_entries(query: AuditFilters) -> Response:
    """List who created, changed or deleted what, and uses of the team's revoked tokens, newest first."""
    with service().database.read() as session:
        rows, cursor = page(session, AuditEntry, team_id(), **query.model_dump())
        return reply(AuditPage.model_validate({"items": rows, "next_cursor": cursor}))
