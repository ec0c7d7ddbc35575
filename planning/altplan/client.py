"""A client for the HTTP service. Every call is safe to retry, and is retried while the service is away."""

import json
import os
import random
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, cast
from urllib.parse import quote

import httpx

from altplan.connection import Route
from altplan.errors import ComputationError, InputError
from altplan.rounds import Json

if TYPE_CHECKING:
    from altplan.request.frames import Frame
    from altplan.result import Result

DEFAULT_URL = "http://127.0.0.1:8000"
_UNFINISHED = ("queued", "running")
_PASSING = (429, 502, 503, 504)

Rows = Sequence[Mapping[str, Any]]


class ServiceError(RuntimeError):
    """The service could not be reached (`status` is None), or refused for a reason other than bad input."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class JobStopped(RuntimeError):
    """The job was cancelled, ran out of time or kept crashing. `Client.resume` carries it on."""

    def __init__(self, job: Json) -> None:
        cause = f"failed. {job['error']['message']}" if job["error"] else "was cancelled."
        super().__init__(f"Job {job['id']} {cause}")
        self.job = job


class Client:
    """Talks to `altplan serve`, or to a team's deployment.

    `url` and `token` default to `ALTPLAN_URL` and `ALTPLAN_TOKEN`. A call is tried again for up to `retry_seconds`
    while the service is unreachable, restarting or full. A fault of a certificate or a proxy, or a redirect, is
    raised at once. Stored things come back as the API's JSON.

        with altplan.Client() as client:
            result = client.run(request)
    """

    def __init__(self, url: str | None = None, token: str | None = None, *, retry_seconds: float = 60) -> None:
        self.url = (url or os.environ.get("ALTPLAN_URL") or DEFAULT_URL).rstrip("/")
        self.retry_seconds = retry_seconds
        token = (os.environ.get("ALTPLAN_TOKEN", "") if token is None else token).strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError("token", "holds characters that no token has; copy it again")
        try:
            address = httpx.URL(self.url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError("url", f"write the service's address in full, such as {DEFAULT_URL}")
        if address.userinfo and token:
            raise InputError("url", "its user name and password would be sent in place of the token; leave them out")
        self._route, self._has_answered = Route(address), False
        self._http = self._route.open({"Authorization": f"Bearer {token}"} if token else {})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. Leaving a `with` block does so too."""
        self._http.close()

    def run(self, request: Any, *, progress: bool = True, priority: int | None = None) -> "Result":
        """Submit a request and wait for its result."""
        return self.wait(self.submit(request, priority=priority)["id"], progress=progress)

    def submit(self, request: Any, *, idempotency_key: str | None = None, priority: int | None = None) -> Json:
        """Queue a request, a dict or a typed one, and return the job. A `data.file` is uploaded first.

        Among the team's jobs, those of higher `priority` (-100 to 100, by default 0) go first.
        """
        if hasattr(request, "model_dump"):
            request = request.model_dump(mode="json", by_alias=True, exclude_unset=True)
        if priority is not None and isinstance(request, Mapping):
            request = {**request, "priority": priority}
        data = request.get("data") if isinstance(request, Mapping) else None
        if data is not None:
            from altplan.request.frames import plain_data

            data = plain_data(data)
            request = {**request, "data": data}
        if isinstance(data, Mapping) and isinstance(data.get("file"), str | os.PathLike) and not data.get("dataset_id"):
            hints = {
                key: data[key]
                for key in ("columns", "failed_code", "layout", "as_of", "date_order", "sheet", "encoding")
                if key in data
            }
            key = idempotency_key and f"{idempotency_key}/data"
            stored = self.upload(data["file"], idempotency_key=key, **hints)
            rest = {name: value for name, value in data.items() if name != "file"}
            try:
                return self.submit(
                    {**request, "data": {**rest, "dataset_id": stored["id"]}}, idempotency_key=idempotency_key
                )
            except InputError:
                if key is None:  # with a key, a later call may come back for this upload
                    with suppress(ServiceError):
                        self.delete("datasets", stored["id"])
                raise
        return self.call("POST", "/v1/jobs", request, idempotency_key=idempotency_key)

    def job(self, job_id: str) -> Json:
        """A job as it is now: its `state` and `progress`, and once finished its `result` or `error`."""
        return self.call("GET", _path("jobs", job_id))

    def watch(self, job_id: str, every: float = 0.5) -> Iterator[Json]:
        """The job, every so many seconds, until it has finished."""
        while True:
            asked_at = time.monotonic()
            job = self.call("GET", _path("jobs", job_id), params={"wait": every})
            yield job
            if job["state"] not in _UNFINISHED:
                return
            time.sleep(max(min(every, 1) - (time.monotonic() - asked_at), 0))  # a busy server answers at once

    def wait(self, job_id: str, *, progress: bool = True, timeout: float | None = None) -> "Result":
        """Wait for a job's result, with a progress bar on standard error.

        Raises what `altplan.run` would, or `JobStopped`. After a `TimeoutError` the job goes on.
        """
        began = time.monotonic()
        with progress_bar(progress) as show:
            for job in self.watch(job_id, 0.5 if progress or timeout is not None else 20):
                show(job["progress"])
                if timeout is not None and job["state"] in _UNFINISHED and time.monotonic() - began >= timeout:
                    raise TimeoutError(f"Job {job_id} is still {job['state']} after {timeout:g} seconds.")
        return result_of(job)

    def cancel(self, job_id: str) -> Json:
        """Stop a job, and keep the work that is done for `resume`."""
        return self.call("POST", _path("jobs", job_id, "cancel"))

    def resume(self, job_id: str) -> Json:
        """Carry on a failed or cancelled job from its last round, or after an upgrade from its request."""
        return self.call("POST", _path("jobs", job_id, "resume"))

    def prioritize(self, job_id: str, priority: int) -> Json:
        """Move a job ahead of its team's others, or behind them."""
        return self.call("PUT", _path("jobs", job_id, "priority"), {"priority": priority})

    def export(self, job_id: str, file: str = "report.html") -> bytes:
        """A job's `report.html`, `run-sheet.html`, `run-sheet.xlsx`, `run-sheet.csv` or `data-sheet.csv`."""
        return self.send("GET", _path("jobs", job_id, "export"), params={"file": file}).content

    def save_scenario(self, scenario: Json, scenario_id: str | None = None) -> Json:
        """Store a scenario, or a new version of the one with this id."""
        return self.call(
            "POST", _path("scenarios", scenario_id, "versions") if scenario_id else "/v1/scenarios", scenario
        )

    def adopt_fit(self, scenario_id: str, job_id: str, form: Literal["point", "prior", "ranges"] = "point") -> Json:
        """Make a fit the planning values of a scenario's next version."""
        return self.call("POST", _path("scenarios", scenario_id, "planning-values"), {"job_id": job_id, "as": form})

    def upload(
        self,
        source: "str | os.PathLike[str] | Rows | Frame",
        *,
        name: str | None = None,
        append_to: str | None = None,
        replace: str | None = None,
        columns: Mapping[str, str] | None = None,
        failed_code: float | str | None = None,
        as_of: str | None = None,
        date_order: str | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        layout: str | None = None,
        idempotency_key: str | None = None,
    ) -> Json:
        """Store a CSV file, a workbook, rows or a frame as a data set; `append_to` or `replace` names one to revise."""
        if append_to and replace:
            raise InputError("append_to", "give either append_to or replace, not both")
        dataset_id = append_to or replace
        path = _path("datasets", dataset_id, "versions") if dataset_id else "/v1/datasets"
        mode = dataset_id and ("append" if append_to else "replace")
        given = {"name": name, "mode": mode, "columns": columns, "failed_code": failed_code, "layout": layout}
        given |= {"as_of": as_of and str(as_of), "date_order": date_order, "sheet": sheet, "encoding": encoding}
        fields = {key: value for key, value in given.items() if value is not None}
        if not isinstance(source, str | os.PathLike):
            from altplan.request.frames import is_frame, rows_of_frame

            rows = rows_of_frame(source) if is_frame(source) else list(cast(Rows, source))
            return self.call("POST", path, {**fields, "rows": rows}, idempotency_key=idempotency_key)
        form = {key: _encode(value) if key == "columns" else str(value) for key, value in fields.items()}
        file = (Path(source).name, _read_data_file(Path(source)))
        return self.call("POST", path, data=form, files={"file": file}, idempotency_key=idempotency_key)

    def schedule(
        self,
        scenario_id: str,
        dataset_id: str,
        *,
        cron: str | None = None,
        time_zone: str = "UTC",
        interval_seconds: int | None = None,
        name: str | None = None,
        notify: str | Sequence[str] = (),
        **options: Any,
    ) -> Json:
        """Re-plan on the newest data by cron or at an interval. `options` go into each `replan` request.

        `notify` says who is told of its runs: e-mail addresses and ids of recipients.
        """
        when = {"cron": cron, "time_zone": time_zone, "interval_seconds": interval_seconds}
        terms = {"name": name, "scenario_id": scenario_id, "dataset_id": dataset_id, **when, "options": options}
        return self.call("POST", "/v1/schedules", terms | ({"notify": _listed(notify)} if notify else {}))

    def set_notify(self, schedule_id: str, notify: str | Sequence[str]) -> Json:
        """Replace who is told of a schedule's runs."""
        stored = self.get("schedules", schedule_id)
        kept = ("name", "scenario_id", "dataset_id", "cron", "time_zone", "interval_seconds", "options")
        terms = {key: stored[key] for key in kept} | {"notify": _listed(notify)}
        return self.call("PUT", _path("schedules", schedule_id), terms)

    def pause_schedule(self, schedule_id: str) -> Json:
        """Keep a schedule from firing until it is resumed."""
        return self.call("POST", _path("schedules", schedule_id, "pause"))

    def resume_schedule(self, schedule_id: str) -> Json:
        """Let a paused schedule fire again. The times that passed meanwhile are not made up."""
        return self.call("POST", _path("schedules", schedule_id, "resume"))

    def run_schedule(self, schedule_id: str) -> Json:
        """Fire a schedule now, and return the firing."""
        return self.call("POST", _path("schedules", schedule_id, "run"))

    def add_recipient(
        self, address: str, *, name: str | None = None, events: str | Sequence[str] | None = None, all_jobs: bool = True
    ) -> Json:
        """Have an e-mail address or a webhook's URL told of `events`, by default all. Keep a webhook's `secret`.

        Without `all_jobs`, it hears only from the schedules that name it.
        """
        key = "email" if "@" in address and "://" not in address else "url"
        terms = {
            key: address,
            "name": name,
            "events": None if events is None else _listed(events),
            "all_jobs": all_jobs,
        }
        added = self.call("POST", "/v1/recipients", terms)
        was_answer_lost = key == "url" and added["secret"] is None
        return self.renew_secret(added["id"]) if was_answer_lost else added

    def renew_secret(self, recipient_id: str) -> Json:
        """Replace a webhook's secret, and return the recipient with the new one."""
        return self.call("POST", _path("recipients", recipient_id, "secret"))

    def send_test_notice(self, recipient_id: str) -> Json:
        """Queue a notice of the type `recipient.test`, and return its delivery."""
        return self.call("POST", _path("recipients", recipient_id, "test"))

    def retry_delivery(self, delivery_id: str) -> Json:
        """Try a pending or failed delivery now."""
        return self.call("POST", _path("deliveries", delivery_id, "retry"))

    def get(self, *path: str | int) -> Json:
        """One stored thing, such as `get("plans", plan_id)` or `get("jobs", job_id, "rounds", 3)`."""
        return self.call("GET", _path(*path))

    def items(self, *path: str, **filters: Any) -> Iterator[Json]:
        """All of a list, fetched a page at a time, such as `items("jobs", state="failed")`."""
        params = {key: value for key, value in filters.items() if value is not None}
        while True:
            page = self.call("GET", _path(*path), params=params)
            yield from page["items"]
            if page["next_cursor"] is None:
                return
            params["cursor"] = page["next_cursor"]

    def delete(self, collection: str, item_id: str) -> None:
        """Delete one stored thing, such as `delete("datasets", dataset_id)`."""
        self.call("DELETE", _path(collection, item_id))

    def call(
        self, method: str, path: str, body: Any = None, *, idempotency_key: str | None = None, **more: Any
    ) -> Json:
        """Any operation of the API that answers in JSON. `more` goes to httpx."""
        response = self.send(method, path, body, idempotency_key=idempotency_key, **more)
        try:
            return response.json() if response.content else {}
        except ValueError:
            message = f"{self._route.name} did not answer in JSON. Is it altplan?"
            raise ServiceError(message, response.status_code) from None

    def send(
        self, method: str, path: str, body: Any = None, *, idempotency_key: str | None = None, **more: Any
    ) -> httpx.Response:
        """As `call`, but returns the HTTP response."""
        # One key for all attempts: an answer that was lost on its way must not lead to a second job.
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex} if method == "POST" else {}
        if body is not None:
            headers["Content-Type"], more["content"] = "application/json", _encode(body)
        deadline, pause, maybe_done = time.monotonic() + self.retry_seconds, 0.1, False
        while True:
            try:
                response = self._http.request(method, path, headers=headers, **more)
            except httpx.TransportError as error:
                message, may_pass = self._route.diagnose(error, has_answered=self._has_answered)
                failure: Exception = ServiceError(message)
                if not may_pass:
                    raise failure from None
                maybe_done = maybe_done or not isinstance(error, httpx.ConnectError | httpx.ProxyError)
            else:
                self._has_answered = True
                if response.is_success or (method == "DELETE" and maybe_done and response.status_code == 404):
                    return response
                failure = _refusal(response, self._route)
                if response.status_code not in _PASSING:
                    raise failure
                maybe_done = maybe_done or response.status_code != 429
                if (asked := response.headers.get("Retry-After", "")).isdecimal():
                    pause = int(asked)
            if time.monotonic() + pause > deadline:
                raise failure
            time.sleep(pause * random.uniform(1, 1.25))
            pause = min(2 * pause, 3)


def result_of(job: Json) -> "Result":
    """The result of a finished job, or the exception that says why there is none."""
    from altplan.result import result_from

    if job["state"] == "succeeded":
        return result_from(job["result"])
    error = job["error"] or {}
    if error.get("type") == "input":
        raise _input_error(error["errors"], error["message"])
    if error.get("type") == "computation":
        raise ComputationError(error["message"])
    raise JobStopped(job)


@contextmanager
def progress_bar(visible: bool = True) -> Iterator[Callable[[Json], None]]:
    """Gives a function that shows a job's `progress` on standard error: as a bar, or in a log as a line a stage."""
    if not visible:
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    stage = TextColumn("{task.description}", markup=False)
    bar = Progress(BarColumn(), TaskProgressColumn(), stage, console=console, transient=True, redirect_stdout=False)
    task, last = bar.add_task("", total=1), None

    def show(progress: Json) -> None:
        nonlocal last
        left = progress.get("seconds_left")
        text = progress["stage"] + ("" if left is None or left < 2 else f", about {_duration(left)} left")
        step = progress["stage"], int(progress["fraction"] * 10)
        if live:
            bar.update(task, completed=progress["fraction"], description=text)
        elif step != last:
            console.print(f"{progress['fraction']:4.0%} {text}", markup=False, highlight=False)
        last = step

    if live:
        with bar:
            yield show
    else:
        yield show


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def _path(*parts: str | int) -> str:
    # Dots too: a part that reads ".." must not climb to another route.
    return "/v1/" + "/".join(quote(str(part), safe="").replace(".", "%2E") or "-" for part in parts)


def _encode(value: Any) -> str:
    def plain(item: Any) -> Any:
        return item.tolist() if hasattr(item, "tolist") else dict(item) if isinstance(item, Mapping) else str(item)

    try:
        return json.dumps(value, default=plain)  # a NaN goes as it is, for the service to name its field
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError("", f"This cannot be sent as JSON: {error}") from None


def _read_data_file(path: Path) -> bytes:
    from altplan.lifedata import MAX_BYTES

    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError("data.file", f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError("data.file", f"may have at most {MAX_BYTES:,} bytes; give equal rows once, with a count")
    return content


def _refusal(response: httpx.Response, route: Route) -> Exception:
    try:
        problem = response.json()
        detail, errors = problem["detail"], problem["errors"]
    except (ValueError, KeyError, TypeError):
        return ServiceError(route.explain(response), response.status_code)
    if response.status_code in (400, 413, 422):
        return _input_error(errors, detail)
    return ServiceError(detail, response.status_code)


def _input_error(errors: list[Json], message: str) -> InputError:
    first, *more = [(error["field"], error["message"]) for error in errors] or [("", message)]
    return InputError(*first, *more)
