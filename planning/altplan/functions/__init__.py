"""One function a kind of request. Its arguments are that request's keys, and `altplan.run` answers it.

Each raises `InputError` for bad input, and `ComputationError` where a valid request has no trustworthy answer.
"""

from collections.abc import Callable
from typing import Any

from altplan.functions.assessing import compare, evaluate, sensitivity, simulate
from altplan.functions.calling import run_kind
from altplan.functions.demonstrating import demonstrate
from altplan.functions.fitting import fit, replan
from altplan.functions.planning import optimize, pareto, size
from altplan.result import Result

__all__ = [
    "compare",
    "demonstrate",
    "evaluate",
    "fit",
    "optimize",
    "pareto",
    "replan",
    "sensitivity",
    "simulate",
    "size",
]


def function_of(kind: str) -> Callable[..., Result]:
    """A kind's function. A kind that has none here gets one that takes its request's keys as keywords."""
    if kind in __all__:
        return globals()[kind]

    def function(scenario: Any, **options: Any) -> Result:
        return run_kind(kind, {"scenario": scenario, **options})

    function.__name__ = function.__qualname__ = kind
    return function
