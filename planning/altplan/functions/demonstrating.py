"""The function that plans and judges pass-or-fail tests."""

from altplan.functions.calling import Block, DataSource, run_kind
from altplan.kinds.demonstrate.result import DemonstrateResult
from altplan.request import Scenario


def demonstrate(
    scenario: Block[Scenario],
    data: DataSource | None = None,
    *,
    allowed_failures: int | None = None,
    pass_probability: float | None = None,
    seed: int | None = None,
) -> DemonstrateResult:
    """Plan a pass-or-fail test of the scenario's requirement, or judge a finished one.

    Parameters
    ----------
    scenario
        The `requirement`, and the shape and acceleration, which are taken as given. Of `test.units` and
        `test.duration`, give one to get the other, or both to get the confidence. Times are in its one unit.
    data
        Of a finished test, in any form that `fit` takes.
    allowed_failures
        The most failures with which the test is passed. By default 0, or as many as `pass_probability` needs.
    pass_probability
        Asks for the smallest test that a product with the stated life passes this often.
    seed
        Is reported with the result, which does not depend on it.

    Returns
    -------
    DemonstrateResult
        The `plan`, its chance of passing in `metrics`, and the other choices or the verdict in `demonstration`.

    Examples
    --------
    >>> scenario = {
    ...     "stresses": [],
    ...     "life": {"distribution": "weibull", "shape": 2},
    ...     "test": {"duration": 100},
    ...     "requirement": {"reliability": 0.9, "time": 100, "confidence": 0.9},
    ... }
    >>> altplan.demonstrate(scenario).plan.total_units
    22
    """
    return run_kind("demonstrate", locals())
