"""The risks of the plans in a comparison. Each names its plan, and each plan has a risk once."""

from altplan.design.problem import Problem
from altplan.engine.advice import rehearsed, simulated_risks
from altplan.engine.assessment import precision
from altplan.engine.risks import risk
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.stress.profiles import Design


def assumed_risks(scenario: Scenario, problem: Problem, design: Design, name: str) -> list[Json]:
    """Under the planning values that the plan assumes, with their cures."""
    bare = {"summary": "", "warnings": [], "metrics": precision(problem, design)}
    lead = f"Plan {name}, with {round(design.units.sum()):,} units"
    return [
        risk(each["code"], f"{lead}: {each['message'][0].lower()}{each['message'][1:]}")
        for each in rehearsed(scenario, problem, design, bare).get("risks", [])
    ]


def with_risks_of_rows(risks: list[Json], rows: list[Json]) -> list[Json]:
    """A plan's `assumed_risks`, and the others that its rows show. Takes the `rehearsal` out of the rows."""
    seen = [(row.pop("rehearsal", None) or row.get("metrics", {}), row) for row in rows]
    seen = [(metrics, row) for metrics, row in seen if "unfit_share" in metrics]
    by_code = dict[str, Json]()
    for each in risks:
        by_code.setdefault(each["code"], each)
    for metrics, row in sorted(seen, key=lambda pair: -pair[0]["unfit_share"]):
        where = f"Plan {row['plan']}, with {row['units']:,} units: under {row['truth']}"
        for each in simulated_risks(metrics, where):
            by_code.setdefault(each["code"], each)
    return list(by_code.values())
