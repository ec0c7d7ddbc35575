"""What an engineer should know before trusting a plan."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from altplan.belief import Ranges
from altplan.belief.cases import Models
from altplan.design.constraints import Constraints
from altplan.design.problem import Problem
from altplan.engine.plans import chambers
from altplan.engine.problems import reader_of
from altplan.engine.risks import frequency_warnings
from altplan.figures import apart_from, counted, figure, percent
from altplan.numerics import Array
from altplan.reading.acceleration import known_warnings
from altplan.reading.loads import write_loads
from altplan.request import Request, Scenario
from altplan.rounds import Json
from altplan.search.rehearsal import OFTEN_UNFIT
from altplan.stress.profiles import Design
from altplan.wording import estimate_text, evidence_label, interval_label, setting_text, target_label

_REAL_CHANCE = 0.02
_FEW_FAILURES = 20
_MAX_NAMED = 3


def plan_warnings(scenario: Scenario, problem: Problem, design: Design) -> list[str]:
    warnings, terms = [*problem.belief.values.warnings, *known_warnings(problem.terms)], problem.terms
    warnings += frequency_warnings(scenario, problem.model())
    if problem.response.evidence == "failures":
        warnings += _failure_warnings(scenario, problem, design)
    if not problem.prior_information:
        warnings += reader_of(scenario).cautions(scenario, problem.model(), design)
    settings = len(np.unique(design.points[design.stop > 0], axis=0))
    has_line = not all(terms.axes[index].stress.words for index in terms.estimated)
    if has_line and design.steady and settings <= len(terms) and not problem.prior_information:
        advice = " A compromise plan (groups: 3, spacing: equal, middle_share: 0.2) can." if len(terms) == 2 else ""
        advice = "" if terms.known or any(axis.stress.words for axis in terms.axes) else advice
        warnings.append(
            f"With {counted(settings, 'stress level')} the test cannot check its own life-stress relationship.{advice}"
        )
    return warnings


def _failure_warnings(scenario: Scenario, problem: Problem, design: Design) -> list[str]:
    warnings, terms = list[str](), problem.terms
    failed, risks = problem.failed(design), []
    for rows in chambers(problem, design):
        chance_of_none = partial(_chance_of_no_failure, problem, design[rows])
        usual, worst = (
            float(problem.belief.mean(chance_of_none)),
            float(problem.belief.at_worst(chance_of_none, np.max)),
        )
        if worst > _REAL_CHANCE:
            where = setting_text(scenario, write_loads(terms, design[rows[0]]))
            chance = percent(usual) if usual >= 0.001 else "slight"
            at_worst = f", and up to {percent(worst)} within the ranges" if isinstance(problem.belief, Ranges) else ""
            risks.append((worst, f"The chance of no failure at {where} is {chance}{at_worst}."))
    if risks:
        named = " ".join(text for _, text in sorted(risks, reverse=True)[:_MAX_NAMED])
        more = f" So it is with {counted(len(risks) - _MAX_NAMED, 'more group')}." if len(risks) > _MAX_NAMED else ""
        warnings.append(f"{named}{more}")
    wanted = max(_FEW_FAILURES, 5 * problem.belief.centre.first.size)
    if (expected := float(design.units @ failed)) < wanted - 0.5 and not problem.prior_information:
        warnings.append(
            f"The expected number of failures is only {apart_from(expected, wanted)}, and large-sample figures need "
            f"about {wanted}."
        )
    if not problem.prior_information:
        warnings += problem.response.cautions(problem.belief.centre.first, design, design.units * failed)
    return warnings


def _chance_of_no_failure(problem: Problem, group: Design, models: Models) -> Array:
    """By case. A group that is expected to reach the failure at which it stops is taken to have one."""
    failed = problem.response.failed(models, group)
    chance = np.prod((1 - failed) ** group.units, axis=1)
    if problem.test.failures:
        return np.where((failed * group.units > problem.test.failures - 1e-6).any(axis=1), 0.0, chance)
    return chance


def limit_warnings(problem: Problem, design: Design) -> list[str]:
    """Where a plan that the user gave goes outside the scenario."""
    warnings = [
        f"The plan breaks {field}."
        for field, _ in Constraints(problem).broken(design)
        if not field.endswith(("groups", "max_units"))
    ]
    warnings += _capacity_warnings(problem, design)
    for index, axis in enumerate(problem.terms.axes):
        levels, margin = design.levels[..., index], 1e-9 * (axis.high - axis.low)
        if levels.min() < axis.low - margin or levels.max() > axis.high + margin:
            warnings.append(f"The plan takes {axis.stress.name} outside its range of {axis.low:g} to {axis.high:g}.")
    if problem.test.units and design.units.sum() > problem.test.units + 1e-6:
        warnings.append(f"The plan uses {figure(design.units.sum(), 8)} units, more than scenario.test.units.")
    if problem.test.duration and (design.stop > problem.stops(design.points)).any():
        warnings.append("The plan runs past scenario.test.duration.")
    return warnings


def _capacity_warnings(problem: Problem, design: Design) -> Iterator[str]:
    most, groups = problem.test.max_units, problem.test.groups
    if most and design.units.max() > most + 1e-6:
        fullest = figure(design.units.max(), 8)
        yield f"The plan puts {fullest} units in one group, and a chamber holds {most} (scenario.test.max_units)."
    if most and groups and len(design) > groups:
        yield f"The plan needs {len(design)} chambers, and scenario.test.groups has {groups}."


def shares_follow_duration(scenario: Scenario) -> list[str]:
    """The keys of those shares failed that have no time of their own."""
    life = scenario.life
    return life.given("p_use", "p_high") if life and life.p_at is None and scenario.test.common_duration else []


def duration_warning(scenario: Scenario, problem: Problem) -> str:
    """What shares failed by the end of the test say of the product, and how to keep it when the test changes."""
    keys, duration, target = shares_follow_duration(scenario), scenario.test.common_duration, problem.target
    assert duration
    implied = float(target.natural(target.working(problem.belief.centre.first)[0])[0])
    return (
        f"With no life.p_at, the time of {' and '.join(keys)} is that of the test's end, so changing its length "
        f"changes the product. As given, the {target_label(scenario)} is about {estimate_text(scenario, implied)}. "
        f"To keep this product, add p_at: {duration:.12g} to life, or state lives under percentiles."
    )


def simulation_warnings(scenario: Scenario, metrics: Json) -> list[str]:
    if "rmse" not in metrics:
        return ["Next to none of the simulated tests could be fitted, so the plan has no error to report."]
    warnings, evidence = [], evidence_label(scenario)
    if metrics["unfit_share"] > OFTEN_UNFIT:  # the share itself is among the risks
        warnings.append(
            "The error and the coverage leave out the tests that gave no estimate, which flatters the plan."
        )
    elif metrics["unfit_share"] > 0.005:
        warnings.append(
            f"{percent(metrics['unfit_share'])} of the simulated tests gave no estimate, mostly for want of "
            f"{evidence}. The error and the coverage describe the others only, which flatters the plan."
        )
    if metrics["rmse_standard_error"] > 0.1 * metrics["rmse"] and metrics["replicates"] >= 500:
        warnings.append("A few wild estimates dominate the simulated error, so it is itself very uncertain.")
    if metrics["coverage"] + 3 * metrics["coverage_standard_error"] < scenario.target.confidence - 0.02:
        warnings.append(
            f"The {interval_label(scenario, 'Wald')} held the truth in only {percent(metrics['coverage'])} of the "
            f"simulated tests: the {evidence} are too few for it, or the fitted model is wrong."
        )
    return warnings


def assumptions(request: Request, result: Json) -> list[str]:
    scenario = request.scenario
    lines = ", ".join(f"{stress.law.label} in {stress.name}" for stress in scenario.stresses)
    found = [
        f"Units fail independently, by the same mechanisms as at use, and the relationship ({lines}) holds down to use."
    ]
    if not scenario.stresses:
        found = ["Units fail independently, and are tested under the conditions of use."]
    if scenario.degradation:
        found.append(
            "A unit fails when its measurement crosses the threshold. On the scale, paths are straight in the power "
            "of time, stress changes only their rate, and the scatter is normal and the same at every level and time."
        )
    if scenario.mission:
        found.append(
            "The mission's phases recur many times in a life, their damage adds, and a change of phase does no harm."
        )
    if scenario.fleet:
        found.append("Each unit of the fleet stays at one setting. Acceleration factors hold for the target alone.")
    if scenario.life and scenario.life.modes:
        found.append("The failure modes act independently and share one sigma.")
    if scenario.test.loading != "constant" or _has_profile(request.to_dict()) or _has_profile(result):
        found.append(
            "Cumulative exposure: the life left in a unit depends only on the damage so far and the stress now, "
            "and a change of stress does no harm of its own."
        )
    if request.kind not in ("fit", "demonstrate"):
        found.append("Standard errors are large-sample figures, unless they are marked as exact or simulated.")
    if getattr(request, "criterion", "") == "space_filling" and scenario.test.allocation == "free":
        found.append("Every run of a space-filling hypercube gets the same share of the units.")
    return found


def _has_profile(block: object) -> bool:
    if isinstance(block, dict):
        return isinstance(block.get("steps"), list) or "ramp" in block or any(map(_has_profile, block.values()))
    return isinstance(block, list) and any(_has_profile(item) for item in block if isinstance(item, dict))
