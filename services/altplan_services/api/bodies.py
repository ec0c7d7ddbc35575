"""Reads request bodies, refusing early whatever later code should not have to think about."""

import json
import math
import re
from typing import Any, TypeVar

from flask import request
from pydantic import BaseModel, ConfigDict, ValidationError
from werkzeug.exceptions import BadRequest, RequestEntityTooLarge, UnsupportedMediaType

from altplan.errors import InputError
from altplan.rounds import Json
from altplan_services.api.problems import input_error

MAX_NESTING = 32
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=Body)


def require_size(most_bytes: int) -> None:
    request.max_content_length = most_bytes
    if (request.content_length or 0) > most_bytes:
        raise RequestEntityTooLarge(f"The body may have at most {most_bytes:,} bytes.")


def json_object() -> Json:
    require_size(request.max_content_length or 0)
    if not request.is_json:
        raise UnsupportedMediaType("Send the body as JSON, with `Content-Type: application/json`.")
    document = decode(request.get_data())
    if not isinstance(document, dict):
        raise InputError("", "The body must be a JSON object.")
    return document


def decode(content: bytes | str) -> Any:
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except ValueError as error:
        raise BadRequest(f"This is not valid JSON: {error}.") from None
    check(document)
    return document


def parse(model: type[Model], document: Json) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise input_error(error, [field.alias or name for name, field in model.model_fields.items()]) from None


def check(value: Any, path: tuple[str | int, ...] = ()) -> None:
    """Refuse what strict JSON or a database's text cannot hold."""
    if isinstance(value, dict | list):
        if len(path) >= MAX_NESTING:
            raise _too_deep()
        if isinstance(value, dict):
            check("".join(value), path)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            check(item, (*path, key))
    elif isinstance(value, float) and not math.isfinite(value):
        raise InputError(_field(path), "must be a finite number")
    elif isinstance(value, str) and _UNSTORABLE.search(value):
        raise InputError(_field(path), "holds a NUL or a broken Unicode character; remove it")


def _without_repeats(pairs: list[tuple[str, Any]]) -> Json:
    found: Json = {}
    for key, value in pairs:
        if key in found:
            raise InputError(key, "is given twice; keep one")
        found[key] = value
    return found


def _field(path: tuple[str | int, ...]) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def _too_deep() -> InputError:
    return InputError("", f"The body may nest at most {MAX_NESTING} levels deep.")
