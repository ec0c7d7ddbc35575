"""The editor, which takes any request as YAML or JSON."""

import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import yaml
from flask import Response, jsonify, request
from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Response as AnyResponse

from altplan.errors import InputError
from altplan.present.request_text import request_text
from altplan.present.view import kind_labels
from altplan.request import read_text
from altplan.rounds import Json
from altplan_services import examples
from altplan_services.api import bodies
from altplan_services.api.datasets import MAX_UPLOAD_BYTES
from altplan_services.web import backend, plan_form, starts
from altplan_services.web.fields import Field
from altplan_services.web.shell import go, page, section

pages = section("editor")
_FILE = Field("file", "Life data", "Only for a fit or a re-plan. It stands in for data.file.", "data.file", "file")


@pages.get("/editor")
def form() -> Response:
    document, revising = starts.origin()
    if name := request.args.get("example"):
        text = starts.example_text(name)
    else:
        plain = {"kind": "optimize"} | plan_form.PLAN.read(plan_form.PLAN.defaults)
        text = request_text(document or plain)
    return page("editor.html", text=text, revising=revising, file=_FILE)


@pages.post("/editor")
def run() -> Response:
    bodies.require_size(MAX_UPLOAD_BYTES)
    with _request_of(request.form.get("text", "")) as document:
        return go(starts.submit(document, request.form.get("revising")))


@pages.post("/editor/check")
def check() -> Response:
    bodies.require_size(MAX_UPLOAD_BYTES)
    with _request_of(request.form.get("text", ""), keep_data=False) as document:
        kind = backend.post("validate", body=document)["kind"]
    return jsonify(message=f"This request is valid. It asks for: {kind_labels()[kind].lower()}.")


@pages.post("/examples/<name>")
def run_example(name: str) -> Response:
    with _request_of(starts.example_text(name)) as document:
        return go(starts.submit(document))


@contextmanager
def _request_of(text: str, *, keep_data: bool = True) -> Iterator[Json]:
    """The request, with its data file stored as a data set. A refusal says on which line each fault is."""
    dataset_id, is_accepted = None, False
    try:
        document = read_text(text)
        _require_plain(document)
        if dataset_id := _store_data(document):
            rest = {key: value for key, value in document.get("data", {}).items() if key != "file"}
            document["data"] = rest | {"dataset_id": dataset_id}
        yield document
        is_accepted = True
    except HTTPException as refusal:
        errors = refusal.response.get_json()["errors"] if isinstance(refusal.response, AnyResponse) else []
        if not errors:
            raise
        first, *more = [(error["field"], error["message"] + _line_of(text, error["field"])) for error in errors]
        raise InputError(*first, *more) from None
    finally:
        if dataset_id and not (is_accepted and keep_data):
            backend.send("DELETE", "datasets", dataset_id)


def _require_plain(document: Json) -> None:
    """YAML can hold dates, sets and keys that are not text. JSON cannot."""
    try:
        json.dumps(document)
    except (TypeError, ValueError) as error:
        raise InputError("", f"Use only numbers, text, lists and blocks: {error}.") from None


def _store_data(document: Json) -> str | None:
    data = document.get("data", {})
    if not isinstance(data, dict):
        return None
    if chosen := request.files.get("file"):
        file = io.BytesIO(chosen.read()), chosen.filename
    elif "file" in data:
        # The name is only looked up among the examples' own files. It is never opened as a path.
        own = {f"data/{path.name}": path for path in examples.folder().glob("data/*")}
        if (path := own.get(str(data["file"]))) is None:
            raise InputError("data.file", "Choose the file here: the service cannot open files on your computer.")
        file = io.BytesIO(path.read_bytes()), path.name
    else:
        return None
    hints = {"columns": json.dumps(data["columns"])} if "columns" in data else {}
    hints |= {"failed_code": str(data["failed_code"])} if "failed_code" in data else {}
    hints |= {"layout": str(data["layout"])} if data.get("layout") else {}
    hints |= {key: str(data[key]) for key in ("as_of", "date_order", "sheet", "encoding") if data.get(key)}
    return backend.upload("datasets", file=file, **hints)["id"]


def _line_of(text: str, field: str) -> str:
    """Of the field, or of the nearest block around it."""
    line = 0
    with suppress(yaml.YAMLError, LookupError):
        node = yaml.compose(text, yaml.SafeLoader)
        for key in re.findall(r"[^.\[\]]+", field):
            if isinstance(node, yaml.MappingNode):
                # Compared, and never made text: a key may itself be a block full of aliases.
                name, node = [pair for pair in node.value if pair[0].value == key][-1]
            elif isinstance(node, yaml.SequenceNode) and key.isdecimal():
                name = node = node.value[int(key)]
            else:
                break
            line = name.start_mark.line + 1
    return f" (line {line})" if line else ""
