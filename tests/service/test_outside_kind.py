"""The service takes up a kind that is added to the catalog, with no change of its own."""

from altplan import catalog
from tests.service.harness.toy import SCENARIO


def test_a_new_kind_is_described_run_stored_and_reported(start_local, monkeypatch):
    monkeypatch.setitem(catalog.KINDS, "halves", "tests.outside.halves")
    api = start_local(studies="altplan.studies")
    assert {"Halves", "HalvesResult"} <= set(api.get("/openapi.json")["components"]["schemas"])
    first = api.run({"kind": "halves", "scenario": SCENARIO})
    second = api.run({"kind": "halves", "scenario_id": first["scenario_id"], "way": 0.75})
    assert "moved_by" not in first["result"]
    assert second["result"]["moved_by"] == 17.5
    stored = api.get(f"/v1/plans/{second['plan_id']}")
    assert (stored["kind"], stored["version"], stored["plan"]) == ("halves", 2, second["result"]["plan"])
    assert "The lower half" in api.http.get(f"/v1/jobs/{second['id']}/export?file=report.html").text
