"""Proving a requirement: the form that plans the test, and the verdict on its result."""

from flask import Response, request
from werkzeug.exceptions import Conflict, HTTPException

from altplan.rounds import Json
from altplan_services.web import backend, datasets, form_pages, implied, questions, starts
from altplan_services.web.prove_form import PROVE
from altplan_services.web.shell import go, page, section
from altplan_services.web.uploads import FILE, OPTIONS, Upload

pages = section("proving")
form_pages.serve(pages, PROVE)
implied.serve(pages, PROVE)
VERDICT_FIELDS = [FILE, *OPTIONS]


class VerdictOpener:
    """Opens a verdict on uploaded data in the form that takes the file."""

    def address_for(self, document: Json, /) -> str | None:
        is_uploaded = document.get("kind") == "demonstrate" and "dataset_id" in (document.get("data") or {})
        job = backend.get("jobs", request.args["job"]) if is_uploaded and request.args.get("job") else None
        return f"/jobs/{job['id']}/verdict" if job and job["result"] else None


def _demonstration(job_id: str) -> Json:
    job = backend.get("jobs", job_id)
    if job["kind"] != "demonstrate" or not job["result"]:
        raise Conflict("This job has no pass-or-fail test to judge.")
    return job


@pages.get("/jobs/<job_id>/verdict")
def verdict_form(job_id: str) -> Response:
    return page("data_step.html", job=_demonstration(job_id), data_steps={"judging": VERDICT_FIELDS})


@pages.post("/jobs/<job_id>/verdict")
def judge(job_id: str) -> Response:
    """By a stored data set, or by a file. A file with a doubt goes to its own page first."""
    job = _demonstration(job_id)
    if dataset_id := request.args.get("dataset"):
        return _judged(job, backend.get("datasets", dataset_id))
    stored = Upload.received().store()
    if datasets.doubts_of(stored):
        return go(f"/data/{stored['id']}?judge={job_id}")
    try:
        return _judged(job, stored)
    except HTTPException:
        backend.call("DELETE", "datasets", stored["id"])  # the form still holds the file
        raise


def _judged(job: Json, stored: Json) -> Response:
    result, earlier = job["result"], backend.get("jobs", job["id"], "request")
    data: Json = {"dataset_id": stored["id"]}
    if "plan" in result:
        allowed, level = result["demonstration"]["allowed_failures"], result["plan"]["groups"][0].get("stress")
    else:
        allowed, level = earlier.get("allowed_failures"), earlier["data"].get("profile")
    if level and not any(column["role"] == "stress" for column in stored["reading"]["columns"]):
        data["profile"] = level
    document = {"kind": "demonstrate", "allowed_failures": allowed, "data": data}
    with questions.asking(lambda: datasets.headers_of(stored), stored["hints"]):
        return go(starts.submit(document | {key: job[key] for key in ("scenario_id", "scenario_version")}))
