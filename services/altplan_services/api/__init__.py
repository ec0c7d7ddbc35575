"""The HTTP API. A new resource is one module with a `routes` blueprint, and one entry in `_RESOURCES`."""

from flask import Flask, Response
from flask.json.provider import DefaultJSONProvider

from altplan_services.api import (
    access,
    audit,
    datasets,
    exports,
    jobs,
    notices,
    operations,
    plans,
    problems,
    proxies,
    scenarios,
    schedules,
)
from altplan_services.api.context import Service
from altplan_services.api.document import Application

_RESOURCES = (scenarios, datasets, jobs, exports, plans, schedules, notices, audit, operations)


class _ExactJson(DefaultJSONProvider):
    sort_keys = False  # a result must arrive as the library gives it


def create_app(service: Service) -> Flask:
    app = Application()
    app.json = _ExactJson(app)
    app.extensions["altplan"] = service
    app.config["MAX_CONTENT_LENGTH"] = service.settings.max_body_bytes
    app.before_request(access.guard)
    app.after_request(_protect)
    problems.install(app)
    proxies.install(app, service.settings.trusted_proxies)
    for resource in _RESOURCES:
        app.register_api(resource.routes)
    return app


def _protect(response: Response) -> Response:
    response.headers.setdefault("X-Content-Type-Options", "nosniff")
    response.headers.setdefault("X-Frame-Options", "DENY")
    response.headers.setdefault("Cache-Control", "no-store")
    return response
