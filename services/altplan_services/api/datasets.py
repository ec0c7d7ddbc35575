"""/v1/datasets"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from flask import Response, request
from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from altplan import lifedata
from altplan.errors import InputError
from altplan.rounds import Json
from altplan_db import datasets
from altplan_db.datasets import Draft, Superseded
from altplan_db.ownership import find, page
from altplan_db.receipts import Made
from altplan_db.tables import Dataset, DatasetVersion, digest
from altplan_services.api import bodies, habits
from altplan_services.api.access import team_id
from altplan_services.api.context import service
from altplan_services.api.document import BODY_REFUSALS, refusals, resource, takes
from altplan_services.api.habits import ById, ByNumber, KeyHeader, NumberedPaging, Paging, Time, View, reply

MAX_UPLOAD_BYTES = lifedata.MAX_BYTES + 65_536  # with room for the form around the file
_ATTEMPTS = 16

routes = resource("datasets")


class Hints(bodies.Body):
    columns: dict[str, str] | None = Field(None, description="As `data.columns`. Jobs and later versions inherit it.")
    failed_code: int | float | str | None = Field(None, description="As `data.failed_code`, and inherited alike.")
    layout: Literal["one_shot", "readouts", "cumulative"] | None = Field(None, description="As `data.layout`.")
    as_of: str | None = Field(None, min_length=1, max_length=60, description="As `data.as_of`, and inherited alike.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="As `data.date_order`; inherited alike.")

    def given(self) -> Json:
        return self.model_dump(include=set(Hints.model_fields), exclude_none=True)


class Labels(Hints):
    name: str | None = Field(None, min_length=1, max_length=200, description="Of a new data set; default the file's.")
    mode: Literal["append", "replace", "replace_last"] | None = Field(
        None, description="Required for a new version. `replace_last` replaces only the rows of the last upload."
    )


class RowsUpload(Labels):
    rows: list[Json] = Field(description="One object for each row, with the headers as keys.")


class FileUpload(Labels):
    file: bytes = Field(description="CSV, xlsx, xls or ods.", json_schema_extra={"format": "binary"})
    sheet: str | None = Field(None, max_length=200, description="As `data.sheet`, for this file alone.")
    encoding: str | None = Field(None, max_length=200, description="As `data.encoding`, for this file alone.")


class DatasetSummary(View):
    id: str
    name: str
    version: int = Field(description="The newest version.")
    created_at: Time


class DatasetPage(View):
    items: list[DatasetSummary]
    next_cursor: str | None


class StoredDataset(View):
    id: str
    name: str
    version: int
    created_at: Time = Field(description="When this version was made.")
    change: Literal["create", "append", "replace", "hints"]
    filename: str | None
    hints: Json = Field(description="The `columns` and `failed_code` that jobs inherit.")
    reading: Json = Field(description="How all the rows of this version were read.")


class DatasetVersionPage(View):
    items: list[StoredDataset]
    next_cursor: int | None


@dataclass(frozen=True)
class _Upload:
    body: RowsUpload | FileUpload
    filename: str | None
    fingerprint: Any

    def table(self, inherited: Json | None = None) -> lifedata.Table:
        if isinstance(self.body, RowsUpload):
            return lifedata.table_from_rows(self.body.rows)
        body, hints = self.body, (inherited or {}) | self.body.given()
        words = lifedata.named_words(hints.get("columns"), hints.get("failed_code"))
        return lifedata.read_table(
            body.file, self.filename or "upload", sheet=body.sheet, encoding=body.encoding, words=words
        )


_UPLOAD = takes(RowsUpload, FileUpload)


@routes.post("/datasets", request_body=_UPLOAD, responses={201: StoredDataset, **BODY_REFUSALS})
def create_dataset(header: KeyHeader) -> Response:
    """Upload life data as a file or as JSON rows. The reply shows how they were read."""
    upload = _receive()
    if upload.body.mode is not None:
        raise InputError("mode", "is for a new version; leave it out, or post to /v1/datasets/{id}/versions")

    def make(session: Session, draft: Draft) -> Made:
        stored = datasets.create(session, team_id(), upload.body.name or upload.filename or "Life data", draft)
        return stored.dataset_id, stored.version

    def check() -> Draft:
        return _draft("create", upload.filename, upload.table(), upload.body.given())

    return _created(habits.make_once(upload.fingerprint, check, make, Dataset, "created"))


@routes.get("/datasets", responses={200: DatasetPage})
def list_datasets(query: Paging) -> Response:
    """List data sets, newest first."""
    with service().database.read() as session:
        rows, cursor = page(session, Dataset, team_id(), **query.model_dump())
        return reply(DatasetPage.model_validate({"items": rows, "next_cursor": cursor}))


@routes.get("/datasets/<id>", responses={200: StoredDataset})
def get_dataset(path: ById) -> Response:
    """Read how the newest version of a data set was understood."""
    return reply(_read(path.id, None))


@routes.delete("/datasets/<id>", responses={204: None, **refusals(409)})
def delete_dataset(path: ById) -> Response:
    """Delete a data set to which no schedule refers. Jobs keep their own copy of the rows."""
    with habits.changing(Dataset, path.id, "deleted") as session:
        datasets.delete(session, team_id(), path.id)
    return habits.no_content()


@routes.post(
    "/datasets/<id>/versions", request_body=_UPLOAD, responses={201: StoredDataset, **BODY_REFUSALS, **refusals(409)}
)
def revise_dataset(path: ById, header: KeyHeader) -> Response:
    """Append rows, or replace them all or those uploaded last. Earlier versions stay as they were."""
    _read(path.id, None)
    upload = _receive()
    if upload.body.mode is None:
        raise InputError("mode", "say whether these rows `append` to the data set or `replace` its rows")
    if upload.body.name is not None:
        raise InputError("name", "is given only when a data set is created; leave it out")

    mode = upload.body.mode

    def draft(last: DatasetVersion) -> Draft:
        table = upload.table(last.hints)
        if mode == "append":
            table = lifedata.Table.from_json(last.content).append(table)
        elif mode == "replace_last":
            table = lifedata.Table.from_json(last.content).replace_last(table)
        return _draft(mode.removesuffix("_last"), upload.filename, table, last.hints | upload.body.given())

    return _revise(path.id, upload.fingerprint, draft)


@routes.post(
    "/datasets/<id>/hints", request_body=takes(Hints), responses={201: StoredDataset, **BODY_REFUSALS, **refusals(409)}
)
def set_dataset_hints(path: ById, header: KeyHeader) -> Response:
    """Read the same rows with other `columns` or `failed_code`, as a new version. Null withdraws one."""
    _read(path.id, None)
    sent = bodies.parse(Hints, bodies.json_object()).model_dump(exclude_unset=True)

    def draft(last: DatasetVersion) -> Draft:
        hints = {name: hint for name, hint in (last.hints | sent).items() if hint is not None}
        return _draft("hints", None, lifedata.Table.from_json(last.content), hints)

    return _revise(path.id, sent, draft)


@routes.get("/datasets/<id>/versions", responses={200: DatasetVersionPage})
def list_dataset_versions(path: ById, query: NumberedPaging) -> Response:
    """List a data set's versions, oldest first."""
    with service().database.read() as session:
        dataset = find(session, Dataset, team_id(), path.id)
        versions = select(DatasetVersion).where(DatasetVersion.dataset_id == dataset.id)
        rows, cursor = habits.numbered_page(session, versions, DatasetVersion.version, query)
        return reply(DatasetVersionPage(items=[_view(dataset, row) for row in rows], next_cursor=cursor))


@routes.get("/datasets/<id>/versions/<number>", responses={200: StoredDataset})
def get_dataset_version(path: ByNumber) -> Response:
    """Read how one version of a data set was understood."""
    return reply(_read(path.id, path.number))


def _receive() -> _Upload:
    bodies.require_size(MAX_UPLOAD_BYTES)
    if request.mimetype != "multipart/form-data":
        sent = bodies.json_object()
        return _Upload(bodies.parse(RowsUpload, sent), None, habits.content_digest(request.get_data()))
    if (file := request.files.get("file")) is None:
        raise InputError("file", "is required: a CSV or xlsx file, sent with its name")
    fields: Json = {name: value for name, value in request.form.items() if value}
    if "columns" in request.files:  # some clients send a JSON part as if it were a file
        fields["columns"] = request.files["columns"].read()
    if "columns" in fields:
        fields["columns"] = bodies.decode(fields["columns"])
    if fields.get("failed_code", "").removeprefix("-").isdecimal() and len(fields["failed_code"]) < 10:
        fields["failed_code"] = int(fields["failed_code"])
    filename, content = (file.filename or "").replace("\\", "/").rpartition("/")[2][-200:], file.read()
    bodies.check({**fields, "file": filename})
    body = bodies.parse(FileUpload, {**fields, "file": content})
    return _Upload(body, filename or None, [fields, filename, habits.content_digest(content)])


def _revise(dataset_id: str, sent: Any, draft: Callable[[DatasetVersion], Draft]) -> Response:
    """Add a version drafted from the newest. If another upload gets in first, draft again from that one."""

    def check() -> tuple[Draft, int]:
        with service().database.read() as session:
            last = datasets.version(session, team_id(), dataset_id)
            session.refresh(last, ["content"])
        return draft(last), last.version

    def make(session: Session, checked: tuple[Draft, int]) -> Made:
        return dataset_id, datasets.revise(session, team_id(), dataset_id, *checked).version

    for _ in range(_ATTEMPTS - 1):
        with suppress(Superseded):
            return _created(habits.make_once(sent, check, make, Dataset, "revised"))
    return _created(habits.make_once(sent, check, make, Dataset, "revised"))


def _draft(change: str, filename: str | None, table: lifedata.Table, hints: Json) -> Draft:
    reading = lifedata.describe(table, **hints)
    # The file's name is left out of the digest: the same rows uploaded again are not new data.
    return Draft(change, filename, hints, reading, table.to_json(), digest([table.headers, table.columns, hints]))


def _created(made: Made) -> Response:
    return reply(_read(*made), 201, f"/v1/datasets/{made[0]}/versions/{made[1]}")


def _read(dataset_id: str, number: int | None) -> StoredDataset:
    with service().database.read() as session:
        dataset = find(session, Dataset, team_id(), dataset_id)
        return _view(dataset, datasets.version(session, team_id(), dataset_id, number))


def _view(dataset: Dataset, stored: DatasetVersion) -> StoredDataset:
    own = {"id": dataset.id, "name": dataset.name}
    return StoredDataset.model_validate(
        {key: own.get(key) or getattr(stored, key) for key in StoredDataset.model_fields}
    )
