"""Whether the data show the requirement."""

import math

from altplan.engine.problems import read_requirement
from altplan.kinds.fit.predictions import Fitted
from altplan.rounds import Json
from altplan.wording import percent, required_life_label, required_life_text, time_text


def with_verdict(result: Json, model: Fitted) -> Json:
    """A fit's result with its `verdict`, if the scenario has a requirement."""
    scenario = model.scenario
    requirement = read_requirement(scenario, model.terms)
    if requirement is None:
        return result
    bound, limit = model.lower_bound(requirement), requirement.limit
    passed = bound is not None and bound >= limit
    verdict: Json = {"passed": passed, "life_required": float(f"{math.exp(limit):.12g}"), "method": model.bound_method}
    sentence = f"{'Pass: the data show' if passed else 'Fail: the data do not show'} {required_life_text(scenario)}"
    if bound is None:
        sentence += f"; they put no lower bound on the {required_life_label(scenario)}."
    else:
        verdict["life_shown"] = math.exp(bound)
        digits = next((count for count in range(3, 9) if abs(bound - limit) > 10.0 ** (1 - count)), 9)
        life = time_text(scenario, float(f"{math.exp(bound):.{digits}g}"), digits)
        sentence += f"; the {percent(requirement.target.confidence, 4)} lower bound is {life}."
    if not passed and requirement.margins(model.model.values)[0] > 0:
        sentence += " The estimate is above the requirement, so more testing may yet show it."
    return result | {"verdict": verdict, "summary": f"{result['summary']} {sentence}"}
