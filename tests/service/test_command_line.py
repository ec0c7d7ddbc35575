"""The verbs that need no service. `test_live.py` has those that do."""

import json
import subprocess
import sys
from operator import itemgetter

import click
import jsonschema_rs
import pytest
from click.testing import CliRunner

from altplan.request import read_file, read_text
from altplan_services import examples
from altplan_services.cli import main, output
from altplan_services.cli.run import gains_from_service
from tests.service.harness.processes import ROOT, free_port

DEMO = examples.by_name()["adhesive-bond"]


def altplan(*arguments, code=0):
    unset = dict.fromkeys(["ALTPLAN_URL", "ALTPLAN_TOKEN", "ALTPLAN_DATABASE_URL"])
    done = CliRunner().invoke(main, list(map(str, arguments)), env=unset, catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def test_help_loads_nothing_heavy():
    code = "import sys, altplan_services.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {"numpy", "numba", "pydantic", "flask", "celery", "sqlalchemy", "httpx", "rich"} & set(loaded) == set()


def test_every_verb_has_help_and_is_on_the_command_line_page():
    page = (ROOT / "docs/command-line.md").read_text()
    for name, command in main.commands.items():
        assert f"`altplan {name}" in page
        for verb in command.commands if isinstance(command, click.Group) else ():
            assert command.commands[verb].help.split()[0] in altplan(name, verb, "--help").stdout


def test_examples_are_listed_printed_and_copied_but_never_over_a_file(tmp_path):
    listed = json.loads(altplan("examples", "--json").stdout)
    assert [item["name"] for item in listed if item["summary"]] == list(examples.by_name())
    assert read_text(altplan("examples", "adhesive-bond").stdout) == read_file(DEMO)
    assert "adhesive-bond" in altplan("examples", "glue", code=2).stderr
    altplan("examples", "--copy", tmp_path)
    for name in examples.by_name():
        assert "is a valid" in altplan("validate", tmp_path / f"{name}.yaml").stdout
    (tmp_path / DEMO.name).write_text("mine")
    altplan("examples", "--copy", tmp_path, code=2)
    assert (tmp_path / DEMO.name).read_text() == "mine"


def test_the_schema_accepts_the_examples_and_refuses_a_typing_mistake():
    validator = jsonschema_rs.validator_for(json.loads(altplan("schema").stdout))
    for path in examples.by_name().values():
        validator.validate(read_file(path))
    assert not validator.is_valid(read_file(DEMO) | {"sede": 1})


@pytest.mark.parametrize("verb", [["validate"], ["run", "--inline"], ["run"]], ids=" ".join)
def test_bad_input_exits_with_2_and_names_the_field(tmp_path, verb):
    (path := tmp_path / "bad.yaml").write_text(DEMO.read_text().replace("units:", "unit_s:"))
    done = altplan(*verb, path, code=2)
    assert (done.stdout, "scenario.test.unit_s: unknown key; did you mean 'units'?" in done.stderr) == ("", True)
    assert "cannot read" in altplan(*verb, tmp_path / "absent.yaml", code=2).stderr


def test_validate_gives_scripts_the_fields_at_fault(tmp_path):
    (path := tmp_path / "bad.yaml").write_text(DEMO.read_text() + "sede: 1\n")
    verdict = json.loads(altplan("validate", path, "--json", code=2).stdout)
    assert (verdict["valid"], [error["field"] for error in verdict["errors"]]) == (False, ["sede"])


def test_a_run_prints_a_table_with_its_progress_on_standard_error():
    done = altplan("run", "--inline", DEMO)
    assert "Adhesive bond" in done.stdout
    assert "%" in done.stderr


def test_a_short_run_starts_no_service(monkeypatch, tmp_path):
    monkeypatch.delattr("altplan_services.launcher.Launcher")
    (path := tmp_path / "short.json").write_text(json.dumps(read_file(DEMO) | {"replicates": 0}))
    assert "Adhesive bond" in altplan("run", path).stdout


@pytest.mark.parametrize(
    ("spent", "fraction", "processes", "gains"),
    [(3, 0.01, 2, True), (3, 0.01, 1, False), (3, 0.5, 8, False), (60, 0.9, 8, False), (0.1, 1e-6, 8, False)],
)
def test_only_a_long_job_with_much_left_to_share_moves_to_a_service(spent, fraction, processes, gains):
    assert gains_from_service(spent, fraction, processes) is gains


def test_a_service_that_is_not_there_exits_with_1():
    assert "altplan serve" in altplan("jobs", "--url", f"http://127.0.0.1:{free_port()}", code=1).stderr


def test_tokens_are_created_listed_and_revoked(tmp_path, start_local):
    folder = ["--data-dir", tmp_path / "data"]
    assert "no database" in altplan("token", *folder, code=1).stderr
    secret = altplan("token", "create", "--team", "lab", "--label", "nightly", *folder).stdout.strip()
    api, signed = (
        start_local(database_url=f"sqlite:///{tmp_path}/data/altplan.db"),
        {"Authorization": f"Bearer {secret}"},
    )
    assert api.get("/v1/team", headers=signed)["name"] == "lab"
    listed = altplan("token", "list", "--json", *folder).stdout
    assert (secret in listed, json.loads(listed)[0]["label"]) == (False, "nightly")
    altplan("token", "revoke", json.loads(listed)[0]["id"], *folder)
    api.get("/v1/team", 401, headers=signed)
    assert "no token" in altplan("token", "revoke", "typo", *folder, code=1).stderr


def test_a_name_is_shown_as_text_and_cannot_steer_the_terminal(capsys):
    output.show_table([{"name": "[red]\x1b[2J:smile:"}], {"Name": lambda item: item["name"]}, as_json=False)
    assert r"[red]\x1b[2J:smile:" in capsys.readouterr().out


@pytest.mark.parametrize("width", [50, 80, 160])
def test_a_table_loses_and_breaks_no_word_in_a_narrow_terminal(capsys, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    job = {"Id": "f" * 32, "Kind": "sensitivity", "Scenario": "Adhesive bond, second supplier", "State": "succeeded"}
    output.show_table([job], {name: itemgetter(name) for name in job}, as_json=False)
    shown = click.unstyle(capsys.readouterr().out)
    assert set(" ".join(job.values()).split()) <= set(shown.split())
    assert max(map(len, shown.splitlines())) <= width
