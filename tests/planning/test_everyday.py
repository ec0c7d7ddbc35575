"""Advice on everyday requests is held against a fresh simulation. ALTPLAN_EVERYDAY_REQUESTS sets how many."""

import os

import pytest

import altplan
from tests.planning.builders import run
from tests.planning.everyday import everyday_request


@pytest.mark.parametrize("seed", range(int(os.environ.get("ALTPLAN_EVERYDAY_REQUESTS", "8"))))
def test_no_plan_is_shaky_or_optimistic_in_silence(seed):
    request = everyday_request(seed)
    result = altplan.run(request).to_dict()
    plan = result["plans"][0]["plan"] if request["kind"] == "compare" else result["plan"]
    seen = run("simulate", request["scenario"], plan=plan, replicates=2000)["metrics"]
    stated = {risk["code"] for risk in result["risks"] if risk["message"] in result["summary"]}
    promised = result.get("metrics", seen)["standard_error"]
    if seen["unfit_share"] > 0.08:
        assert "often_no_estimate" in stated
    elif seen["rmse"] - 2 * seen["rmse_standard_error"] > 1.5 * promised:
        assert "optimistic_precision" in stated
