"""The functions that assess plans."""

from collections.abc import Sequence
from typing import Literal

from altplan.functions.calling import Block, run_kind
from altplan.kinds.compare.result import CompareResult
from altplan.kinds.evaluate.result import EvaluateResult
from altplan.kinds.sensitivity.result import SensitivityResult
from altplan.kinds.simulate.result import SimulateResult
from altplan.request import Contender, Degradation, Life, Plan, Scenario, SpaceFilling, Truth


def evaluate(
    scenario: Block[Scenario],
    plan: Block[Plan],
    *,
    criterion: str = "variance",
    space_filling: Block[SpaceFilling] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
) -> EvaluateResult:
    """Work out the precision of a given plan, and its efficiency against the best.

    Parameters
    ----------
    scenario
        The stresses, planning values, test and target. All times are in the scenario's one unit.
    plan
        Its `groups`, each with a `stress` and `units` or a `share`. The `plan` of a result will do.
    criterion
        What the plan is judged by: `variance`, `determinant`, `rmse`, `exact_variance` or `space_filling`.
    space_filling
        The `weight`, `p` and `q` of the criterion of that name.
    replicates
        Simulated tests to add to the large-sample figures. By default those of the plan's rehearsal, or 10,000
        under `rmse`.
    seed
        Makes the result repeatable. By default a random one, which the result reports.

    Returns
    -------
    EvaluateResult
        The `plan` with its expected failures, and its `metrics`. An `efficiency` of 0.8 means that the best plan needs
        80% of the units.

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
    >>> plan = {"groups": [{"stress": {"oven": 80}, "units": 150}, {"stress": {"oven": 120}, "units": 150}]}
    >>> metrics = altplan.evaluate(scenario, plan).metrics
    >>> round(metrics.standard_error, 2), round(metrics.efficiency, 2)
    (0.5, 0.56)
    """
    return run_kind("evaluate", locals())


def simulate(
    scenario: Block[Scenario],
    plan: Block[Plan],
    *,
    replicates: int = 10_000,
    truth: Block[Life] | Block[Degradation] | None = None,
    seed: int | None = None,
) -> SimulateResult:
    """Simulate a given plan many times, and fit each test by maximum likelihood.

    Parameters
    ----------
    scenario
        The stresses, planning values, test and target. All times are in the scenario's one unit.
    plan
        Its `groups`, each with a `stress` and `units` or a `share`. The `plan` of a result will do.
    replicates
        The number of simulated tests.
    truth
        The life that generates the data. By default the middle of the scenario's, whose model is fitted either way.
    seed
        Makes the result repeatable. By default a random one, which the result reports.

    Returns
    -------
    SimulateResult
        Its `metrics` have the `rmse` and `bias` on the target's scale, the `coverage` of the interval, and the
        `unfit_share` of tests with no estimate.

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
    >>> plan = {"groups": [{"stress": {"oven": 80}, "units": 150}, {"stress": {"oven": 120}, "units": 150}]}
    >>> round(altplan.simulate(scenario, plan, replicates=2000, seed=1).metrics.rmse, 1)
    0.6
    """
    return run_kind("simulate", locals())


def compare(
    scenario: Block[Scenario],
    plans: Sequence[Block[Contender]],
    *,
    truths: Sequence[Block[Truth]] | None = None,
    units: Sequence[int] | None = None,
    fitted: Literal["truth", "assumed"] = "truth",
    replicates: int = 10_000,
    criterion: str = "variance",
    space_filling: Block[SpaceFilling] | None = None,
    max_unfit_share: float | None = None,
    seed: int | None = None,
) -> CompareResult:
    """Compare several plans, under one or several truths.

    Parameters
    ----------
    scenario
        The stresses, planning values, test and target. All times are in the scenario's one unit.
    plans
        Each has a `name`, and a `plan` or a `classic` form to find the best of, such as `optimal`, `compromise` or
        `4:2:1`.
    truths
        Each has a `name` and a `life`. By default the middle of the scenario's life, under each of its distributions.
    units
        Numbers of units to which every plan is scaled. By default each plan's own.
    fitted
        Whether simulated data are fitted with the truth's distribution, or with the one that the plan assumed.
    replicates
        Simulated tests for each row of the table. 0 leaves the simulation out.
    criterion
        `variance` or `determinant`.
    space_filling
        Has no effect: this kind does not take the criterion of that name.
    max_unfit_share
        The largest share of simulated tests that may have no estimate, in a plan that is found: by default 0.05. 1
        gives the optimum as it is.
    seed
        Makes the result repeatable. By default a random one, which the result reports.

    Returns
    -------
    CompareResult
        A `table` row for each truth, size and plan, and the `safest` plan.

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
    >>> result = altplan.compare(scenario, [{"classic": "optimal"}, {"classic": "4:2:1"}], replicates=0)
    >>> [round(row.metrics.efficiency, 2) for row in result.table]
    [1.0, 0.82]
    """
    return run_kind("compare", locals())


def sensitivity(
    scenario: Block[Scenario],
    *,
    percentages: Sequence[float] | None = None,
    values: Sequence[str] | None = None,
    grid: bool = False,
    plan: Block[Plan] | None = None,
    criterion: str = "variance",
    space_filling: Block[SpaceFilling] | None = None,
    max_unfit_share: float | None = None,
    seed: int | None = None,
) -> SensitivityResult:
    """Find what wrong planning values cost in efficiency.

    Parameters
    ----------
    scenario
        The stresses, planning values, test and target. All times are in the scenario's one unit.
    percentages
        By how much each value is moved, in percent. By default as far as such a value is often wrong.
    values
        The planning values to move, such as `sigma` or `coefficients[1]`. By default all.
    grid
        Whether to move them in every combination, and not one at a time.
    plan
        The plan that is kept while the values move. By default the best for the scenario.
    criterion
        `variance` or `determinant`.
    space_filling
        Has no effect: this kind does not take the criterion of that name.
    max_unfit_share
        The largest share of simulated tests that may have no estimate, in a plan that is found: by default 0.05. 1
        gives the optimum as it is.
    seed
        Makes the result repeatable. By default a random one, which the result reports.

    Returns
    -------
    SensitivityResult
        A `table` row for each change, the `ranking` of the values by efficiency lost, and the one that `matters_most`.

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
    >>> altplan.sensitivity(scenario, values=["percentiles", "acceleration"]).matters_most
    'percentiles[0].time'
    """
    return run_kind("sensitivity", locals())
