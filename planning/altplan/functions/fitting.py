"""The functions that take life data."""

from collections.abc import Sequence
from typing import Literal

from altplan.functions.calling import Block, DataSource, run_kind
from altplan.kinds.fit.result import FitResult
from altplan.kinds.replan.result import ReplanResult
from altplan.request import Candidate, Goal, Plan, Predict, Remaining, Scenario


def fit(
    scenario: Block[Scenario],
    data: DataSource,
    *,
    shape_varies: bool | None = None,
    candidates: Sequence[Block[Candidate]] | None = None,
    predict: Block[Predict] | None = None,
    use_priors: bool = False,
    seed: int | None = None,
) -> FitResult:
    """Fit the life or degradation model to data by maximum likelihood or with priors, and estimate the target.

    Parameters
    ----------
    scenario
        The stresses, distribution and target; it needs no planning values. All times are in its one unit.
    data
        A pandas or polars frame, the path of a CSV or xlsx file, or a list of rows. To name columns or give stress
        profiles, a `Data` block whose `rows` or `file` is one of those.
    shape_varies
        Whether the spread moves with stress. By default, whether the scenario has `shape_coefficients`.
    candidates
        Other models to fit and rank by AIC. By default every distribution, or under degradation every scale
        with several powers of time, unless the data are large.
    predict
        The `stresses`, `quantiles` and `times` at which to tabulate percentiles and reliabilities, with bounds.
    use_priors
        Whether to give the posterior under the priors in the scenario's `life`. A value with no prior is flat.
    seed
        Makes the result repeatable. By default a random one, which the result reports.

    Returns
    -------
    FitResult
        The `fit`, the target's `metrics`, any `predictions`, the `ranking` of models, and `planning_values`.

    Examples
    --------
    >>> scenario = {
    ...     "stresses": [{"name": "oven", "unit": "C", "relationship": "arrhenius", "use": 50, "high": 120}],
    ...     "life": {"distribution": "weibull"},
    ...     "target": {"quantile": 0.1},
    ... }
    >>> rows = [
    ...     *({"oven": 120, "time": time, "status": "F"} for time in (9, 14, 22, 29, 38, 52)),
    ...     *({"oven": 95, "time": time, "status": "F"} for time in (24, 46, 58)),
    ...     *[{"oven": 95, "time": 60, "status": "S"}] * 20,
    ... ]
    >>> result = altplan.fit(scenario, rows)
    >>> round(result.fit.coefficients[1], 2)  # the activation energy, in eV
    0.79
    """
    return run_kind("fit", locals())


def replan(
    scenario: Block[Scenario],
    data: DataSource,
    *,
    remaining: Block[Remaining] | None = None,
    survivors: Literal["running", "removed"] = "running",
    ageing: Block[Plan] | None = None,
    previous_plan: Block[Plan] | None = None,
    goal: Block[Goal] | None = None,
    max_unfit_share: float | None = None,
    seed: int | None = None,
) -> ReplanResult:
    """Find the best use of the units and time that remain, given the data so far.

    Parameters
    ----------
    scenario
        The stresses, planning values, test and target. All times are in the scenario's one unit.
    data
        The whole test so far, with each survivor at its age now, in any form that `fit` takes.
    remaining
        The `units`, `duration` and `budget` that are left. By default the test's, less what the data have used.
    survivors
        Whether the survivors in the data are still on test.
    ageing
        Under destructive degradation, the units in the chambers, with the ages at which they will be measured.
    previous_plan
        The plan so far, to say what changed.
    goal
        As for `size`, but not `pass_probability`. Once the evidence shows that it is met, there is no plan.
    max_unfit_share
        The most simulated completions of the test that may have no estimate. By default 0.05; 1 for no guard.
    seed
        Makes the result repeatable. By default a random one, which the result reports.

    Returns
    -------
    ReplanResult
        The `plan` for the new units, if any, and the `precision` now and at the end.

    Examples
    --------
    >>> scenario = {
    ...     "stresses": [{"name": "oven", "unit": "C", "relationship": "arrhenius", "use": 50, "high": 120}],
    ...     "life": {
    ...         "distribution": "weibull",
    ...         "sigma": 0.6,
    ...         "percentiles": [{"quantile": 0.1, "time": 3000}],
    ...         "acceleration": {"oven": {"activation_energy": 0.73}},
    ...     },
    ...     "test": {"units": 100, "duration": 183},
    ...     "target": {"quantile": 0.1},
    ... }
    >>> rows = [
    ...     *({"oven": 120, "time": time, "status": "F"} for time in (9, 14, 22, 29, 38, 52)),
    ...     *({"oven": 95, "time": time, "status": "F"} for time in (24, 46, 58)),
    ...     *[{"oven": 95, "time": 60, "status": "S"}] * 20,
    ... ]
    >>> result = altplan.replan(scenario, rows)
    >>> [(round(group.stress["oven"]), group.units) for group in result.plan.groups]
    [(92, 44), (120, 27)]
    """
    return run_kind("replan", locals())
