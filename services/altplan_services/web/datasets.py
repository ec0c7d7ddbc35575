"""Life data: uploading it, and checking and correcting how it was read."""

from urllib.parse import urlencode

from flask import Response, request

from altplan.errors import InputError
from altplan.lifedata.headers import ROLES
from altplan.lifedata.measured_roles import MEASURED_ROLES
from altplan.present.cells import Column, Table, table_of
from altplan.rounds import Json
from altplan.wording import figure
from altplan_services.web import backend, questions
from altplan_services.web.fields import Choice, Field, folded
from altplan_services.web.shell import go, page, section
from altplan_services.web.uploads import FILE, OPTIONS, Upload

pages = section("datasets")
pages.add_app_template_filter(questions.in_plain_words)
_NAME = Field("name", "Name", "Leave empty to use the file's name.", kind="text")


def _mode_field(stored: Json) -> Field:
    """What a further file is to a data set. There is no default: a wrong one loses units, or counts them twice."""
    *earlier, last = stored["reading"]["sources"]
    newer = [Choice("replace_last", f"A newer copy of {last['name']}")] * bool(earlier)
    choices = [Choice("append", "Only new units"), *newer, Choice("replace", "All the data so far")]
    if "readings" in stored["reading"]:
        choices[0] = Choice("append", "Only new readings")
    return Field("mode", "The file holds", "What is uploaded twice counts twice.", kind="radio", choices=choices)


def headers_of(stored: Json) -> list[str]:
    return [column["header"] for column in stored["reading"]["columns"]]


def doubts_of(stored: Json) -> dict[str, list[Field]]:
    """The reader's question and doubts, each with the fields that settle it."""
    messages = filter(None, (stored["reading"]["needs"], *stored["reading"]["notes"]))
    return {text: own for text in messages if (own := questions.settling(text, headers_of(stored)))}


def _purpose() -> str:
    """The query that says what the data are for: a `scenario` to fit them with, or a job to `judge` by them."""
    kept = {key: request.args[key] for key in ("scenario", "judge") if request.args.get(key)}
    return f"?{urlencode(kept)}" if kept else ""


@pages.get("/data")
def index() -> Response:
    found = backend.get("datasets", cursor=request.args.get("cursor"))
    return page("datasets.html", found=found, upload=[FILE, *folded("Name, sheet and encoding", [_NAME, *OPTIONS])])


@pages.post("/data")
def create() -> Response:
    stored = Upload.received().store(name=request.form.get("name", "").strip())
    return go(f"/data/{stored['id']}{_purpose()}")


@pages.get("/data/<dataset_id>/versions")
def revision_form(dataset_id: str) -> Response:
    stored = backend.get("datasets", dataset_id)
    return page("revision.html", stored=stored, own=[FILE, _mode_field(stored), *OPTIONS])


@pages.post("/data/<dataset_id>/versions")
def revise(dataset_id: str) -> Response:
    upload = Upload.received()
    if not request.form.get("mode"):
        raise InputError("mode", "Choose one of these.")
    upload.store(backend.get("datasets", dataset_id), mode=request.form["mode"])
    return go(f"/data/{dataset_id}{_purpose()}")


@pages.get("/data/<dataset_id>")
def show(dataset_id: str) -> Response:
    stored = backend.get("datasets", dataset_id)
    reading = stored["reading"]
    columns: list[Column[Json]] = [
        ("Column", lambda column: column["header"]),
        ("Read as", lambda column: (questions.ROLE_LABELS | {"stress": "Stress"}).get(column["role"], "Not used")),
        ("Unit", lambda column: column["unit"]),
    ]
    doubts = doubts_of(stored)
    asked = {each.name: each for own in reversed(doubts.values()) for each in own}
    return page(
        "dataset.html",
        stored=stored,
        reading=reading,
        tables=[table_of("columns", "Columns", reading["columns"], columns), _levels(reading)],
        doubts=list(doubts),
        notes=[text for text in (reading["needs"], *reading["notes"]) if text and text not in doubts],
        asked=[asked[name] for name in dict.fromkeys(each.name for own in doubts.values() for each in own)],
        hints=[each for each in _hint_fields(stored) if each.name not in asked],
        typed=questions.typed_of(stored["hints"]),
        purpose=_purpose(),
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


def _hint_fields(stored: Json) -> list[Field]:
    is_measured = "readings" in stored["reading"]
    roles = [role for role in questions.ROLE_LABELS if role in (MEASURED_ROLES if is_measured else (*ROLES, "value"))]
    keys = dict.fromkeys([*roles, *stored["hints"].get("columns", {})])
    return [*questions.HINTS, *(questions.column_field(key, headers_of(stored)) for key in keys)]


@pages.post("/data/<dataset_id>/hints")
def correct(dataset_id: str) -> Response:
    stored = backend.get("datasets", dataset_id)
    hints = {key: value or None for key, value in questions.answers(stored["hints"]).items()}
    with questions.asking(lambda: headers_of(stored), stored["hints"]):
        backend.post("datasets", dataset_id, "hints", body=hints)
    return go(f"/data/{dataset_id}{_purpose()}")


@pages.post("/data/<dataset_id>/delete")
def delete(dataset_id: str) -> Response:
    backend.call("DELETE", "datasets", dataset_id)
    return go("/data")
