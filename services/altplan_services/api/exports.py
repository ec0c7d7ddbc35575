"""/v1/jobs/{id}/export"""

import re
from typing import Literal

from flask import Response
from pydantic import Field

from altplan.present import exports
from altplan_db.errors import Conflict
from altplan_db.ownership import find
from altplan_db.tables import Job
from altplan_services.api.access import team_id
from altplan_services.api.context import service
from altplan_services.api.document import refusals, resource
from altplan_services.api.habits import ById, Query

routes = resource("exports")


class Wanted(Query):
    file: Literal["report.html", "run-sheet.html", "run-sheet.xlsx", "run-sheet.csv", "data-sheet.csv"] = Field(
        "report.html", description="The workbook holds the run sheet and the blank data sheet."
    )


_FILE = {"description": "The file.", "content": {media_type: {} for media_type in exports.MEDIA_TYPES.values()}}


@routes.get("/jobs/<id>/export", responses={200: _FILE, **refusals(409)})
def export_job(path: ById, query: Wanted) -> Response:
    """Download a job's printable report, its run sheet or its blank data sheet."""
    with service().database.read() as session:
        job = find(session, Job, team_id(), path.id)
        state, result, request = job.state, job.result, job.request
    if result is None:
        raise Conflict(f"This job has no result to export: its state is {state}.")
    response = Response(exports.export(result, query.file, request), mimetype=exports.MEDIA_TYPES[query.file])
    words = re.findall("[a-z0-9]+", (result["scenario"].get("name") or "").lower()[:60])
    response.headers.set("Content-Disposition", "attachment", filename="-".join([*words, query.file]))
    return response
