"""The functions that find plans."""

from typing import Literal

from altplan.functions.calling import Block, run_kind
from altplan.kinds.optimize.result import OptimizeResult
from altplan.kinds.pareto.result import ParetoResult
from altplan.kinds.size.result import SizeResult
from altplan.request import Goal, Scenario, Search, SpaceFilling


def optimize(
    scenario: Block[Scenario],
    *,
    criterion: str = "variance",
    space_filling: Block[SpaceFilling] | None = None,
    search: Block[Search] | None = None,
    replicates: int | None = None,
    max_unfit_share: float | None = None,
    seed: int | None = None,
) -> OptimizeResult:
    """Find the best plan: the stress levels, and the units at each.

    Under ranges of the planning values it is the best at worst, and under a prior the best on average.

    Parameters
    ----------
    scenario
        The stresses, planning values, test and target. All times are in the scenario's one unit.
    criterion
        What is minimized: `variance`, the large-sample variance of the target's estimate; `determinant`; `rmse`, by
        simulation; `exact_variance`; or `space_filling`.
    space_filling
        The `weight`, `p` and `q` of the criterion of that name.
    search
        The `algorithm`, `population` and `generations`. By default they suit the problem.
    replicates
        Simulated tests: for each candidate under `rmse`, and otherwise in a check of the plan.
    max_unfit_share
        The largest share of simulated tests that may have no estimate: by default 0.05, or 0.01 under `rmse`. 1 gives
        the optimum as it is.
    seed
        Makes the result repeatable. By default a random one, which the result reports.

    Returns
    -------
    OptimizeResult
        The `plan` in whole units, its `metrics`, and the `certificate` of how near it is to the optimum.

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
    ...     "test": {"units": 300, "duration": 183},
    ...     "target": {"quantile": 0.1},
    ... }
    >>> result = altplan.optimize(scenario)
    >>> [(round(group.stress["oven"]), group.units) for group in result.plan.groups]
    [(95, 212), (120, 88)]
    """
    return run_kind("optimize", locals())


def size(
    scenario: Block[Scenario],
    goal: Block[Goal],
    *,
    minimize: Literal["units", "duration", "cost"] = "units",
    criterion: str = "variance",
    space_filling: Block[SpaceFilling] | None = None,
    replicates: int | None = None,
    max_unfit_share: float | None = None,
    seed: int | None = None,
) -> SizeResult:
    """Find the smallest test that reaches a goal of precision, or a chance of passing.

    Parameters
    ----------
    scenario
        The stresses, planning values, test and target. All times are in the scenario's one unit.
    goal
        One of `standard_error` and `variance`, on the target's scale (by default the log of a time); `bounds_ratio`,
        the upper confidence bound over the lower; `pass_probability`, the chance of showing the scenario's
        `requirement`; and `equivalent_to`, a plan to match.
    minimize
        The resource to save. The scenario's own value of it is only a first guess.
    criterion
        What each plan is the best by: `variance`, `determinant` or `exact_variance`.
    space_filling
        Has no effect: this kind does not take the criterion of that name.
    replicates
        Simulated tests that confirm the plan. By default its rehearsal; with `equivalent_to`, 2,000 (ramps: 1,000).
    max_unfit_share
        The largest share of simulated tests of the plan that may have no estimate: by default 0.05. 1 is no guard.
    seed
        Makes the result repeatable. By default a random one, which the result reports.

    Returns
    -------
    SizeResult
        The `size` in units, time or cost, its `plan` and `metrics`, and the `curve` of precision against size.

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
    ...     "test": {"duration": 183},
    ...     "target": {"quantile": 0.1},
    ... }
    >>> altplan.size(scenario, {"standard_error": 0.5}).plan.total_units
    170
    """
    return run_kind("size", locals())


def pareto(
    scenario: Block[Scenario],
    *,
    against: Literal["failures", "duration", "cost"] | None = None,
    points: int = 10,
    down_to: float = 0.2,
    criterion: str = "variance",
    space_filling: Block[SpaceFilling] | None = None,
    max_unfit_share: float | None = None,
    seed: int | None = None,
) -> ParetoResult:
    """Find the plans that trade precision against failures, duration or cost.

    Parameters
    ----------
    scenario
        The stresses, planning values, test and target. All times are in the scenario's one unit.
    against
        The resource. By default failures, the expected number in the whole test; for one-shot devices the cost, or
        the duration if the test has no costs.
    points
        The most plans on the front.
    down_to
        The least resource to try, as a share of what the best plan uses.
    criterion
        `variance` or `determinant`.
    space_filling
        Has no effect: this kind does not take the criterion of that name.
    max_unfit_share
        The largest share of simulated tests of the knee that may have no estimate: by default 0.05. 1 is no guard.
    seed
        Makes the result repeatable. By default a random one, which the result reports.

    Returns
    -------
    ParetoResult
        The `front`, each point with its `resource`, `plan` and `metrics`, and the index of its `knee`.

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
    ...     "test": {"units": 300, "duration": 183},
    ...     "target": {"quantile": 0.1},
    ... }
    >>> front = altplan.pareto(scenario, against="duration", points=2, down_to=0.5).front
    >>> [(point.resource, round(point.metrics.standard_error, 2)) for point in front]
    [(91.5, 0.68), (183.0, 0.38)]
    """
    return run_kind("pareto", locals())
