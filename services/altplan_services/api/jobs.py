"""/v1/jobs"""

import logging
import time

from flask import Response, jsonify
from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from altplan_db import jobs, leases
from altplan_db.database import now
from altplan_db.errors import NotFound
from altplan_db.ownership import find, page
from altplan_db.receipts import Made
from altplan_db.tables import UNFINISHED, Job, JobRound
from altplan_services.api import bodies, habits, job_views
from altplan_services.api.access import team_id
from altplan_services.api.context import service
from altplan_services.api.document import BODY_REFUSALS, refusals, resource, takes
from altplan_services.api.habits import ById, ByNumber, Id, KeyHeader, NumberedPaging, Paging, Query, View, reply
from altplan_services.api.job_views import JobDetail, JobPage, RoundDetail, RoundPage, State
from altplan_workers import intake

LONGEST_WAIT = 60

log = logging.getLogger(__name__)
routes = resource("jobs")


class JobFilters(Paging):
    state: State | None = None
    kind: str | None = Field(None, pattern="^[a-z_]{1,40}$")
    scenario_id: Id | None = None


class Waiting(Query):
    wait: float = Field(0, ge=0, le=LONGEST_WAIT, description="Seconds to hold the reply for the job to finish.")


class Urgency(bodies.Body):
    priority: int = Field(ge=-jobs.MAX_PRIORITY, le=jobs.MAX_PRIORITY, description="Higher goes first, within a team.")


class Verdict(View):
    kind: str


@routes.post("/jobs", request_body=takes("JobRequest"), responses={202: JobDetail, **BODY_REFUSALS, **refusals(429)})
def submit_job(header: KeyHeader) -> Response:
    """Submit a request. Bad input is refused here, before anything is queued."""
    shared, request = service(), bodies.json_object()

    def make(session: Session, submission: jobs.Submission) -> Made:
        return jobs.submit(session, team_id(), submission, shared.settings.max_queued_jobs).id, None

    job_id, _ = habits.make_once(
        request, lambda: intake.accept(shared.database, shared.settings, team_id(), request), make, Job, "created"
    )
    log.info("job submitted", extra={"job_id": job_id, "team_id": team_id()})
    return _accepted(job_id)


@routes.post("/validate", request_body=takes("JobRequest"), responses={200: Verdict, **BODY_REFUSALS})
def validate_request() -> Response:
    """Check a request as submitting it would, and queue nothing."""
    submission = intake.accept(service().database, service().settings, team_id(), bodies.json_object())
    return reply(Verdict(kind=submission.prepared["kind"]))


@routes.get("/jobs", responses={200: JobPage})
def list_jobs(query: JobFilters) -> Response:
    """List jobs, newest first, without their results."""
    with service().database.read() as session:
        rows, cursor = page(session, Job, team_id(), **query.model_dump())
        moment = now(session)
        return reply(
            JobPage.model_validate({"items": [job_views.summary(row, moment) for row in rows], "next_cursor": cursor})
        )


@routes.get("/jobs/<id>", responses={200: JobDetail})
def get_job(path: ById, query: Waiting) -> Response:
    """Read a job: its progress and best plan so far, then its result or error.

    When too many clients are waiting already, the reply comes at once, with `Retry-After`.
    """
    if query.wait and service().long_polls.acquire(blocking=False):
        try:
            _wait_for(path.id, query.wait)
        finally:
            service().long_polls.release()
    return _show(path.id)


@routes.delete("/jobs/<id>", responses={204: None, **refusals(409)})
def delete_job(path: ById) -> Response:
    """Delete a finished job, with its rounds and its plan."""
    with habits.changing(Job, path.id, "deleted") as session:
        jobs.delete(session, team_id(), path.id)
    return habits.no_content()


@routes.post("/jobs/<id>/cancel", responses={200: JobDetail, **refusals(409)})
def cancel_job(path: ById) -> Response:
    """Cancel a job. What it has done is kept, so that it can be resumed."""
    with habits.changing(Job, path.id, "cancelled") as session:
        jobs.cancel(session, team_id(), path.id)
    log.info("job cancelled", extra={"job_id": path.id})
    return _show(path.id)


@routes.post("/jobs/<id>/resume", responses={202: JobDetail, **refusals(409, 429)})
def resume_job(path: ById) -> Response:
    """Carry on a failed or cancelled job from its last round, or after an upgrade from its request."""
    with habits.changing(Job, path.id, "resumed") as session:
        jobs.resume(session, team_id(), path.id, service().settings.max_queued_jobs)
    log.info("job resumed", extra={"job_id": path.id})
    return _accepted(path.id)


@routes.put(
    "/jobs/<id>/priority", request_body=takes(Urgency), responses={200: JobDetail, **BODY_REFUSALS, **refusals(409)}
)
def set_job_priority(path: ById) -> Response:
    """Move a job ahead of its team's others, or behind them. Tasks in hand are not interrupted."""
    with service().database.read() as session:
        find(session, Job, team_id(), path.id)
    urgency = bodies.parse(Urgency, bodies.json_object())
    with habits.changing(Job, path.id, "prioritized") as session:
        jobs.prioritize(session, team_id(), path.id, urgency.priority)
    return _show(path.id)


@routes.get(
    "/jobs/<id>/request",
    responses={200: {"description": "The request.", "content": {"application/json": {"schema": {"type": "object"}}}}},
)
def get_job_request(path: ById) -> Response:
    """Read a job's request, with its seed, and its stored scenario and plans written out."""
    with service().database.read() as session:
        return jsonify(find(session, Job, team_id(), path.id).request)


@routes.get("/jobs/<id>/rounds", responses={200: RoundPage})
def list_rounds(path: ById, query: NumberedPaging) -> Response:
    """List a job's rounds, oldest first: its convergence history."""
    with service().database.read() as session:
        rounds = select(JobRound).where(JobRound.job_id == find(session, Job, team_id(), path.id).id)
        rows, cursor = habits.numbered_page(session, rounds, JobRound.number, query)
        return reply(RoundPage.model_validate({"items": rows, "next_cursor": cursor}))


@routes.get("/jobs/<id>/rounds/<number>", responses={200: RoundDetail})
def get_round(path: ByNumber) -> Response:
    """Read one round, with its stored swarm."""
    with service().database.read() as session:
        job = find(session, Job, team_id(), path.id)
        if (found := session.get(JobRound, (job.id, path.number))) is None:
            raise NotFound(f"This job has had {job.round} rounds, numbered from 1.")
        return reply(RoundDetail.model_validate(found))


def _wait_for(job_id: str, seconds: float) -> None:
    state, began = select(Job.state).where(Job.id == job_id, Job.team_id == team_id()), time.monotonic()
    with service().database.read() as session:
        find(session, Job, team_id(), job_id)
    while (waited := time.monotonic() - began) < seconds:
        with service().database.read() as session:  # no connection is held while asleep
            if session.scalar(state) not in UNFINISHED:
                return
        if service().stopping.wait(min(max(waited / 10, 0.01), 0.25, seconds - waited)):
            return


def _accepted(job_id: str) -> Response:
    with service().database.read() as session:
        ready = leases.count_ready(session)
    service().broker.wake(ready)
    return _show(job_id, 202, f"/v1/jobs/{job_id}")


def _show(job_id: str, status: int = 200, location: str | None = None) -> Response:
    with service().database.read() as session:
        view = job_views.detail(session, find(session, Job, team_id(), job_id))
    response = reply(view, status, location)
    if view.state in UNFINISHED:
        response.headers["Retry-After"] = "1"
    return response
