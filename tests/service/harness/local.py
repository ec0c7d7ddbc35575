"""The API, a worker and the scheduler inside the test's process, each moving only when told to."""

from altplan_db import teams
from altplan_services.api import create_app
from altplan_services.api.context import Service
from altplan_workers import scheduler
from altplan_workers.runner import Runner
from altplan_workers.settings import Settings
from tests.service.harness import toy
from tests.service.harness.processes import TOY

ROWS = [
    {"time": 40, "status": "F", "temperature": 120},
    {"time": 55, "status": "F", "temperature": 120},
    {"time": 60, "status": "C", "temperature": 95},
]
# Sixty units after 60 days, wearing out faster than the scenario's planning values expect.
PILOT = [
    *({"time": t, "status": "F", "count": 2, "temperature": 120} for t in (9, 14, 18, 22, 25, 29, 33, 38, 44, 52)),
    *({"time": t, "status": "F", "count": 1, "temperature": 95} for t in (24, 37, 46, 53, 58)),
    {"time": 60, "status": "C", "count": 3, "temperature": 120},
    {"time": 60, "status": "C", "count": 32, "temperature": 95},
]


class Caller:
    """Calls the API as one team. Each verb checks the status, and returns the JSON."""

    def __init__(self, app, token=None):
        self.http = app.test_client()
        if token:
            self.http.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {token}"

    def call(self, method, path, body=None, status=200, **options):
        with self.http.open(path, method=method, **({} if body is None else {"json": body}), **options) as response:
            assert response.status_code == status, response.text
            if status >= 400:
                assert (response.mimetype, response.json["status"]) == ("application/problem+json", status)
            self.headers = response.headers
            return response.json

    def get(self, path, status=200, **options):
        return self.call("GET", path, None, status, **options)

    def post(self, path, body=None, status=200, **options):
        return self.call("POST", path, body, status, **options)

    def delete(self, path, status=204):
        return self.call("DELETE", path, None, status)

    def refusal(self, path, body=None, **options):
        """The fields that a 422 names, with what it says of each."""
        return {error["field"]: error["message"] for error in self.post(path, body, 422, **options)["errors"]}

    def submit(self, request=None, **options):
        return self.post("/v1/jobs", request or toy.request(), 202, **options)["id"]

    def job(self, job_id):
        return self.get(f"/v1/jobs/{job_id}")

    def scenario(self, **changes):
        return self.post("/v1/scenarios", toy.SCENARIO | changes, 201)["id"]

    def dataset(self, rows=ROWS):
        return self.post("/v1/datasets", {"rows": rows}, 201)["id"]

    def schedule(self, **terms):
        stored = {"scenario_id": self.scenario(), "dataset_id": self.dataset()}
        return self.post("/v1/schedules", stored | (terms or {"interval_seconds": 3600}), 201)


class Local(Caller):
    """As a caller, it has no token."""

    def __init__(self, database_url, broker_url, loopback=True, **settings):
        self.settings = Settings(database_url=database_url, broker_url=broker_url, **{"studies": TOY} | settings)
        self.service = Service(self.settings, loopback=loopback)
        self.database = self.service.database
        self.app = create_app(self.service)
        self._runner = Runner(self.settings, lambda: 0.0)
        super().__init__(self.app)

    def close(self):
        self._runner.close()
        self.service.close()

    def work(self):
        """Run tasks until there are none."""
        self._runner.work()

    def run(self, request=None):
        job_id = self.submit(request)
        self.work()
        return self.job(job_id)

    def sweep(self):
        scheduler.sweep(self.database, self.service.broker, self.settings)

    def fire_due(self):
        scheduler.fire_due(self.database, self.service.broker, self.settings)

    def team(self, name):
        with self.database.write() as session:
            return Caller(self.app, teams.create_token(session, name)[1])
