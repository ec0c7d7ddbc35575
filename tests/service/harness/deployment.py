"""The service as real processes: part by part, or all under `altplan serve`."""

import itertools
import json
import re
import signal
from contextlib import closing

import httpx

from altplan.client import Client
from altplan_db import schema, teams
from altplan_db.database import Database
from tests.service.harness.processes import (
    ALTPLAN,
    FIRST_START,
    PATIENCE,
    Process,
    environment,
    eventually,
    free_port,
    is_gone,
)
from tests.service.harness.servers import Redis


def finished(client, job_id, patience=PATIENCE):
    def look():
        job = client.call("GET", f"/v1/jobs/{job_id}", params={"wait": 2})
        return job["finished_at"] and job

    return eventually(look, f"job {job_id} to finish", patience)


def bits(document):
    """Equal only if the keys are in the same order and each number is the same to its last bit."""
    return json.dumps(document)


def status(url):
    return httpx.get(url, trust_env=False).status_code


class Deployment:
    """A broker, an API, a scheduler and workers of so many processes each, on the given database."""

    def __init__(self, folder, database_url, workers=2, processes=1, **settings):
        self._processes = processes
        self._folder, self._numbers, self._port = folder, itertools.count(), free_port()
        self._wanted = {"api": 1, "scheduler": 1, "worker": workers}
        self._parts = []
        self.database = Database(database_url)
        schema.migrate(self.database)
        self.redis = Redis(folder)
        self.settings = {"database_url": database_url, "broker_url": self.redis.url, **settings}
        self.url = f"http://127.0.0.1:{self._port}"
        self.client = Client(self.url, token="")

    def __enter__(self):
        try:
            self.mend()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for _, process in self._parts:
            process.kill()
        self.redis.stop()
        self.client.close()
        self.database.close()

    def start(self, part):
        options = {"api": ["--port", self._port], "worker": ["--processes", self._processes]}.get(part, [])
        log = self._folder / f"{part}-{next(self._numbers)}.log"
        env = environment(**self.settings) | {"TMPDIR": str(self._folder)}  # a killed part leaves its files
        process = Process([*ALTPLAN, part, *options], log, env=env)
        self._parts.append((part, process))
        return process

    def running(self, part):
        return [process for name, process in self._parts if name == part and process.alive]

    def mend(self):
        """Start whatever is missing, and wait until all is ready."""
        if not self.redis.process.alive:
            self.redis.start()
        for part, wanted in self._wanted.items():
            for _ in range(wanted - len(self.running(part))):
                self.start(part)
        for part in self._wanted:
            for process in self.running(part):
                process.says(f"{part} ready", FIRST_START)

    def worker_of(self, pid):
        """The worker under which this process runs."""
        return next(each for each in self.running("worker") if pid in [member.pid for member in each.family()])

    def log(self):
        """The lines of all parts so far, parsed."""
        return [json.loads(line) for _, process in self._parts for line in process.output().splitlines()]

    def team(self, name):
        """A client of this team. From the first one on, `client` is refused."""
        with self.database.write() as session:
            return Client(self.url, token=teams.create_token(session, name)[1])


class Serve(Process):
    def __init__(self, folder, *options, command=ALTPLAN, env=None, **settings):
        self.data_dir = folder / "data folder"
        arguments = ["serve", "--port", 0, "--data-dir", self.data_dir, "--workers", 2, *options]
        super().__init__([*command, *arguments], folder / "serve.log", env=env or environment(**settings), cwd=folder)

    def __enter__(self):
        try:
            self.says("altplan is ready at", FIRST_START)
        except BaseException:
            self.kill()
            raise
        self.url = re.search(r"ready at (\S+)", self.output())[1]
        self.client = Client(self.url, token="")
        return self

    def __exit__(self, *_):
        with closing(self.client):
            self.terminate()

    def terminate(self):
        """End the launcher alone. It takes its parts with it."""
        family = self.family()
        self.signal(signal.SIGKILL)
        self.wait()
        eventually(lambda: all(map(is_gone, family)), "the parts to end")
