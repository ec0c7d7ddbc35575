"""Life data: uploading it, and checking and correcting how it was read."""

import io

from flask import Response, request

from altplan.errors import InputError
from altplan.lifedata.headers import ROLES
from altplan.lifedata.measured_roles import MEASURED_ROLES
from altplan.present.cells import Column, Table, table_of
from altplan.rounds import Json
from altplan.wording import figure
from altplan_services.api import bodies
from altplan_services.api.datasets import MAX_UPLOAD_BYTES
from altplan_services.web import backend, fields
from altplan_services.web.fields import Choice, Field
from altplan_services.web.shell import go, page, section

pages = section("datasets")
_ROLE_LABELS = {
    "value": "Measured value",
    "unit": "Name of the unit",
    "time": "Time",
    "status": "Failed or survived",
    "count": "Number of units",
    "start": "Interval start",
    "end": "Interval end",
    "tested": "Number tested",
    "failed": "Number failed",
    "pulled": "Number pulled",
    "mode": "Failure mode",
    "group": "Group",
    "survival": "Time of a survivor",
    "entry": "Age at entry",
    "stress": "Stress",
}
_NO_COLUMN = "\N{EM DASH}"
_FILE = Field("file", "File", "CSV or a workbook, with a header row. A filled-in data sheet will do.", "data", "file")
_NAME = Field("name", "Name", "Leave empty to use the file's name.", kind="text")
_CODE = Field(
    "failed_code",
    "The code that means failed",
    "Only if the status is a number: tools disagree on what 1 means.",
    "data.failed_code",
    "text",
)
_LAYOUT = Field(
    "layout",
    "A table of counts holds",
    path="data.layout",
    kind="select",
    choices=(
        Choice("", "Tell from its numbers"),
        Choice("one_shot", "Other units in each row, inspected once"),
        Choice("readouts", "The failures since the readout before"),
        Choice("cumulative", "All the failures so far"),
    ),
)
_SHEET = Field("sheet", "Sheet", "Of a workbook. Leave empty for the likeliest.", "data.sheet", "text")
_ENCODING = Field(
    "encoding", "Encoding", "Only if letters come out wrong: cp1250 or gbk, say.", "data.encoding", "text"
)
_AS_OF = Field(
    "as_of", "Still running on", "For units with no end date, such as 2025-03-31 14:30.", "data.as_of", "text"
)
_DATE_ORDER = Field(
    "date_order",
    "Dates are written",
    path="data.date_order",
    kind="select",
    choices=(
        Choice("", "As the file shows"),
        Choice("dmy", "Day, month, year"),
        Choice("mdy", "Month, day, year"),
        Choice("ymd", "Year, month, day"),
    ),
)
_MODE = Field(
    "mode",
    "The file holds",
    "Units that are uploaded twice count twice.",
    kind="radio",
    choices=(Choice("replace", "All the data so far"), Choice("append", "Only new units")),
)


@pages.get("/data")
def index() -> Response:
    found = backend.get("datasets", cursor=request.args.get("cursor"))
    return page("datasets.html", found=found, upload=[_FILE, _NAME, _SHEET, _ENCODING])


@pages.post("/data")
def create() -> Response:
    stored = backend.upload("datasets", file=_file(), name=request.form.get("name", "").strip(), **_file_options())
    return go(f"/data/{stored['id']}")


@pages.post("/data/<dataset_id>/versions")
def revise(dataset_id: str) -> Response:
    backend.upload(
        "datasets", dataset_id, "versions", file=_file(), mode=request.form.get("mode", ""), **_file_options()
    )
    return go(f"/data/{dataset_id}")


def _file_options() -> dict[str, str]:
    return {key: request.form.get(key, "").strip() for key in ("sheet", "encoding")}


def _file() -> tuple[io.BytesIO, str | None]:
    bodies.require_size(MAX_UPLOAD_BYTES)
    if not (chosen := request.files.get("file")):
        raise InputError("file", "Choose a file.")
    return io.BytesIO(chosen.read()), chosen.filename


@pages.get("/data/<dataset_id>")
def show(dataset_id: str) -> Response:
    stored = backend.get("datasets", dataset_id)
    reading, hints = stored["reading"], stored["hints"]
    columns: list[Column[Json]] = [
        ("Column", lambda column: column["header"]),
        ("Read as", lambda column: _ROLE_LABELS.get(column["role"], "Not used")),
        ("Unit", lambda column: column["unit"]),
    ]
    named = {f"role_{role}": header or _NO_COLUMN for role, header in hints.get("columns", {}).items()}
    named |= {key: hints.get(key, "") for key in ("as_of", "date_order")}
    return page(
        "dataset.html",
        stored=stored,
        reading=reading,
        tables=[table_of("columns", "Columns", reading["columns"], columns), _levels(reading)],
        hints=[_CODE, _AS_OF, _DATE_ORDER, _LAYOUT, *_role_fields(reading)],
        typed={
            "failed_code": str(hints.get("failed_code", "")),
            "layout": hints.get("layout", ""),
            "mode": "replace",
            **named,
        },
        revision=[_FILE, _MODE, _SHEET, _ENCODING],
        versions=backend.everything("datasets", dataset_id, "versions")[::-1],
    )


def _levels(reading: Json) -> Table:
    def level(name: str) -> Column[Json]:
        return name, lambda row: None if row["stress"][name] is None else figure(row["stress"][name], 6)

    columns: list[Column[Json]] = [
        *map(level, reading["levels"][0]["stress"] if reading["levels"] else ()),
        ("Units", lambda row: f"{row['units']:,}"),
    ]
    if "readings" not in reading:
        columns.append(("Failures", lambda row: f"{row['failures']:,}"))
    note = f"And {reading['levels_left_out']:,} more levels." if reading["levels_left_out"] else ""
    return table_of("levels", "Stress levels", reading["levels"], columns, note)


def _role_fields(reading: Json) -> list[Field]:
    headers = [Choice(column["header"], column["header"]) for column in reading["columns"] if column["header"]]
    choices = [Choice("", "Find it by its header"), Choice(_NO_COLUMN, "There is none"), *headers]
    return [
        Field(f"role_{role}", _ROLE_LABELS[role], path=f"data.columns.{role}", kind="select", choices=choices)
        for role in _ROLE_LABELS
        if role in (MEASURED_ROLES if "readings" in reading else (*ROLES, "value"))
    ]


@pages.post("/data/<dataset_id>/hints")
def correct(dataset_id: str) -> Response:
    stored = backend.get("datasets", dataset_id)
    data = fields.read([_CODE, _AS_OF, _DATE_ORDER, _LAYOUT, *_role_fields(stored["reading"])], request.form).get(
        "data", {}
    )
    columns = {
        name: header
        for name, header in stored["hints"].get("columns", {}).items()
        if name not in (*ROLES, *MEASURED_ROLES)
    }
    columns |= {role: "" if header == _NO_COLUMN else header for role, header in data.get("columns", {}).items()}
    hints = {"columns": columns or None, "failed_code": data.get("failed_code"), "layout": data.get("layout")}
    hints |= {key: data.get(key) for key in ("as_of", "date_order")}
    backend.post("datasets", dataset_id, "hints", body=hints)
    return go(f"/data/{dataset_id}")


@pages.post("/data/<dataset_id>/delete")
def delete(dataset_id: str) -> Response:
    backend.call("DELETE", "datasets", dataset_id)
    return go("/data")
