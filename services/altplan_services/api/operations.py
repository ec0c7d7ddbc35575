"""Health, readiness and metrics, and what a client may want to know about the server."""

from collections.abc import Iterator
from itertools import accumulate

from flask import Response, jsonify, request
from flask_openapi import APIBlueprint
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from pydantic import Field
from werkzeug.http import parse_options_header

import altplan
from altplan.request import request_schema
from altplan_db import tallies, teams
from altplan_db.tables import Team
from altplan_services.api.access import team_id
from altplan_services.api.context import service
from altplan_services.api.document import refusals
from altplan_services.api.habits import View, reply
from altplan_services.api.problems import problem
from altplan_workers import readiness

routes = APIBlueprint(
    "operations",
    __name__,
    abp_tags=[{"name": "operations"}],
    abp_responses=refusals(422),
    operation_id_callback=lambda *, name, **_: name,
)
_TOKEN: list[dict[str, list[str]]] = [{"token": []}, {}]
_METRICS_FORMATS = ("text/plain", "application/openmetrics-text")


class Health(View):
    version: str


class Readiness(View):
    workers: int
    schedulers: int


class Caller(View):
    name: str
    tokens_required: bool = Field(description="False until the first token is made.")


@routes.get("/healthz", responses={200: Health})
def get_health() -> Response:
    """Say that this process is alive, whatever the state of the others."""
    return reply(Health(version=altplan.__version__))


@routes.get("/readyz", responses={200: Readiness, 503: refusals(503)[503] | {"description": "What is missing."}})
def get_readiness() -> Response:
    """Say whether a job submitted now would run."""
    database, broker = service().database, service().broker
    with database.read() as session:
        teams.has_tokens(session)
    readiness.require_room(database, broker)
    workers, schedulers = broker.present("worker"), broker.present("scheduler")
    if workers is None or schedulers is None:
        return problem(503, "The broker is not answering.", retry_after=1)
    if not workers or not schedulers:
        return problem(503, f"No {'scheduler' if workers else 'worker'} is ready.", retry_after=1)
    if not readiness.takes_tasks(database, broker):
        return problem(503, "No worker takes tasks, though one is running. Its log may say why.", retry_after=1)
    return reply(Readiness(workers=len(workers), schedulers=len(schedulers)))


@routes.get(
    "/metrics",
    security=_TOKEN,
    responses={
        200: {"description": "Prometheus text, or OpenMetrics.", "content": {kind: {} for kind in _METRICS_FORMATS}},
        **refusals(401, 403, 503),
    },
)
def get_metrics() -> Response:
    """Report the whole deployment's queue, task times and retries."""
    encode, content_type = choose_encoder(_preferred_format())
    return Response(encode(_Figures()), content_type=content_type, headers={"Vary": "Accept"})


@routes.get("/v1/team", security=_TOKEN, responses={200: Caller, **refusals(401, 403, 503)})
def get_team() -> Response:
    """Say whose token this is."""
    with service().database.read() as session:
        return reply(Caller(name=session.get_one(Team, team_id()).name, tokens_required=teams.has_tokens(session)))


@routes.get(
    "/request.schema.json", responses={200: {"description": "JSON Schema.", "content": {"application/json": {}}}}
)
def get_request_schema() -> Response:
    """Give the JSON Schema of a request file, for editors."""
    return jsonify(request_schema())


def _preferred_format() -> str:
    """The entry of `Accept` with the highest quality among those that we write. `choose_encoder` ignores qualities."""
    for entry, quality in sorted(request.accept_mimetypes, key=lambda pair: -pair[1]):
        if quality > 0 and parse_options_header(entry)[0].lower() in _METRICS_FORMATS:
            return entry
    return ""


class _Figures(Collector):
    def collect(self) -> Iterator[Metric]:
        with service().database.read() as session:
            figures = tallies.snapshot(session)
        yield GaugeMetricFamily("altplan_queue_depth", "Tasks waiting for a worker.", figures.ready_tasks)
        yield GaugeMetricFamily(
            "altplan_queue_age_seconds", "The longest that a task has waited.", figures.longest_wait
        )
        yield GaugeMetricFamily("altplan_tasks_running", "Tasks that workers hold.", figures.running_tasks)
        jobs = GaugeMetricFamily("altplan_jobs", "Stored jobs.", labels=["state"])
        for state, count in figures.jobs.items():
            jobs.add_metric([str(state)], count)
        yield jobs
        bounds, counts = map(floatToGoString, figures.tasks_by_bound), accumulate(figures.tasks_by_bound.values())
        buckets = list(zip(bounds, counts, strict=True))
        yield HistogramMetricFamily("altplan_task_seconds", "Time per finished task.", buckets, figures.task_seconds)
        retries = CounterMetricFamily("altplan_task_retries", "Tasks queued again.", labels=["reason"])
        for reason, count in figures.retries.items():
            retries.add_metric([reason], count)
        yield retries
        present = GaugeMetricFamily("altplan_processes", "Those in touch with the broker.", labels=["part"])
        for part in ("worker", "scheduler"):
            present.add_metric([part], len(service().broker.present(part) or ()))
        yield present
        versions = service().broker.worker_versions() or ()
        yield GaugeMetricFamily("altplan_worker_versions", "Different versions among the workers.", len(versions))
