"""Every refusal as application/problem+json (RFC 9457)."""

import json
import logging
from collections.abc import Sequence
from difflib import get_close_matches
from http import HTTPStatus

from flask import Flask, Response, request
from pydantic import BaseModel, Field, ValidationError
from werkzeug.exceptions import HTTPException

from altplan.errors import ComputationError, InputError
from altplan_db.errors import Conflict, NotFound, QueueFull, Unavailable, Unwritable

MEDIA_TYPE = "application/problem+json"

log = logging.getLogger(__name__)


class FieldProblem(BaseModel):
    field: str
    message: str


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldProblem] = Field(description="The fields at fault, where there are any.")


def text(status: int, detail: str, errors: Sequence[tuple[str, str]] = ()) -> str:
    fields = [{"field": field, "message": message} for field, message in errors]
    title = HTTPStatus(status).phrase
    return json.dumps({"type": "about:blank", "title": title, "status": status, "detail": detail, "errors": fields})


def problem(status: int, detail: str, errors: Sequence[tuple[str, str]] = (), retry_after: int = 0) -> Response:
    headers = {"Retry-After": str(retry_after)} if retry_after else {}
    return Response(text(status, detail, errors), status, headers, mimetype=MEDIA_TYPE)


def input_error(error: ValidationError, known: Sequence[str] = ()) -> InputError:
    """Pydantic's findings in the product's words. `known` are the names to suggest for an unknown one."""
    found = []
    for item in error.errors()[:20]:
        field, message = ".".join(map(str, item["loc"])), item["msg"].removeprefix("Value error, ")
        if item["type"] == "extra_forbidden":
            near = get_close_matches(str(item["loc"][-1]), known, n=1)
            message = f"is not a known name; did you mean {near[0]}?" if near else "is not a known name; remove it"
        found.append((field, "is required" if item["type"] == "missing" else message[:1].lower() + message[1:]))
    return InputError(*found[0], *found[1:])


def invalid_parameters(error: ValidationError) -> Response:
    return _respond(input_error(error))


def install(app: Flask) -> None:
    app.register_error_handler(Exception, _respond)


def _respond(error: Exception) -> Response:
    match error:
        case InputError():
            return problem(422, str(error), error.problems)
        case ComputationError():
            return problem(422, str(error))
        case NotFound():
            return problem(404, str(error))
        case Conflict():
            return problem(409, str(error))
        case QueueFull():
            return problem(429, str(error), retry_after=10)
        case Unwritable():
            log.warning("database takes no changes", extra={"cause": str(error)})
            return problem(503, f"Cannot write to the database: {error}.", retry_after=10)
        case Unavailable():
            log.warning("database unreachable", extra={"cause": str(error)})
            return problem(503, "The database is not answering. Try again shortly.", retry_after=2)
        case HTTPException(code=int(code)):
            response = problem(code, error.description or "")
            response.headers.extend((name, value) for name, value in error.get_headers() if name != "Content-Type")
            return response
    log.error("request crashed", exc_info=error, extra={"method": request.method, "path": request.path})
    return problem(500, "The server met an error that it did not expect. Its log has the details.")
