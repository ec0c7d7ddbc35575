"""The risks of the plans in a comparison. Each names its plan, and each plan has a risk once."""

from altplan.design.problem import Problem
from altplan.engine.advice import rehearsed, simulated_risks
from altplan.engine.assessment import precision
from altplan.engine.risks import risk
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.wording import chance_text, required_life_text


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


def chances_sentence(scenario: Scenario, rows: list[Json], name: str) -> str:
    """Of one plan's chances of passing, with a space before it. Empty if there is no requirement."""
    own = [row for row in rows if row["plan"] == name and "pass_probability" in row.get("metrics", {})]
    if not (scenario.requirement and own):
        return ""
    own.sort(key=lambda row: row["metrics"]["pass_probability"])
    least, most = (chance_text(row["metrics"]["pass_probability"]) for row in (own[0], own[-1]))
    span = least if least == most else f"from {least} (under {own[0]['truth']}) to {most}"
    sentence = f" The chance that {name} shows {required_life_text(scenario)} is {span}."
    if own[0]["metrics"]["pass_probability"] <= 1 - scenario.requirement.confidence:
        sentence += f" Under {own[0]['truth']} the product is expected to miss the requirement."
    return sentence
