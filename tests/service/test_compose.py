"""docker-compose.yml, with no Docker engine: its form, and its own commands and environment run as local processes."""

import json
import os
import re
import secrets
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

import altplan
from tests.service.harness.deployment import bits, status
from tests.service.harness.processes import FIRST_START, ROOT, Process, environment, eventually, free_port
from tests.service.harness.servers import REDIS_SERVER, PostgreSQL, postgresql_folder
from tests.service.harness.toy import SCENARIO

FILE = ROOT / "docker-compose.yml"
VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")


def test_the_file_follows_the_compose_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_no_secret_has_a_default_only_the_api_is_published_and_nothing_runs_as_root():
    assert {sign for name, sign, _ in VARIABLE.findall(FILE.read_text()) if "PASSWORD" in name} == {"?"}
    services = yaml.safe_load(FILE.read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["migrate"]
    assert re.findall(r"^USER (\w+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[-1] not in ("0", "root")


def localized(variables, addresses):
    """The services, with their variables filled in and each address replaced."""
    text = VARIABLE.sub(
        lambda m: variables[m[1]] if m[2] == "?" else m[3], json.dumps(yaml.safe_load(FILE.read_text()))
    )
    assert all(address in text for address in addresses)
    return json.loads(re.sub("|".join(map(re.escape, addresses)), lambda m: addresses[m[0]], text))["services"]


@pytest.mark.usefixtures("postgresql")
def test_its_commands_and_environment_make_a_working_service(tmp_path):
    variables = {"POSTGRES_PASSWORD": secrets.token_hex(), "REDIS_PASSWORD": secrets.token_hex()}
    login = localized(variables, {"@postgres:": "@postgres:"})["postgres"]["environment"]
    with ExitStack() as stack:
        postgresql = PostgreSQL(user=login["POSTGRES_USER"], password=login["POSTGRES_PASSWORD"])
        stack.callback(postgresql.remove)
        postgresql.create(login["POSTGRES_USER"])  # as the image does
        api_port, redis_port = free_port(), free_port()
        # Only the addresses differ from the file's: everything is on loopback, at ports that are free.
        addresses = {"@postgres:5432": f"@127.0.0.1:{postgresql.port}", "@redis:6379": f"@127.0.0.1:{redis_port}"}
        addresses |= {'"6379"': f'"{redis_port}"', '"8000"': f'"{api_port}"', "1:8000'": f"1:{api_port}'"}
        services = localized(variables, addresses | {"0.0.0.0": "127.0.0.1"})
        path = os.pathsep.join(map(str, [Path(sys.executable).parent, postgresql_folder(), os.defpath]))

        def inside(name):
            own = {
                "PATH": path,
                "TMPDIR": str(tmp_path),
                "PGPORT": str(postgresql.port),
                **services[name]["environment"],
            }
            return {"env": environment() | own, "cwd": tmp_path}

        def run(name, command):
            return subprocess.run(command, capture_output=True, text=True, **inside(name))

        def start(name, command):
            stack.callback((process := Process(command, tmp_path / f"{name}.log", **inside(name))).kill)
            return process

        def healthy(name):
            return run(name, services[name]["healthcheck"]["test"][1:]).returncode == 0

        start("redis", [REDIS_SERVER, *services["redis"]["command"][1:], "--bind", "127.0.0.1"]).says("Ready to accept")
        assert (healthy("postgres"), healthy("worker")) == (True, False)
        assert run("migrate", services["migrate"]["command"]).returncode == 0
        token = run("migrate", ["altplan", "token", "create", "--team", "lab"]).stdout.strip()
        parts = {name: start(name, services[name]["command"]) for name in ("api", "worker", "scheduler")}
        for name, process in parts.items():
            process.says(f"{name} ready", FIRST_START)
            eventually(lambda name=name: healthy(name), f"the health check of {name}")
        url, request = f"http://127.0.0.1:{api_port}", {"scenario": SCENARIO, "seed": 3}
        assert (status(f"{url}/readyz"), status(f"{url}/v1/jobs")) == (200, 401)
        with altplan.Client(url, token) as client:
            assert bits(client.run(request, progress=False).to_dict()) == bits(altplan.run(request).to_dict())
