"""Plan accelerated life tests.

Each kind of job is a function, such as `optimize`, `size` and `fit`. `run` takes a whole request, or its file.

>>> import altplan
>>> result = altplan.optimize({
...     "stresses": [{"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 50, "high": 120}],
...     "life": {
...         "distribution": "weibull",
...         "sigma": 0.6,
...         "percentiles": [{"quantile": 0.1, "time": 3000}],
...         "acceleration": {"temperature": {"activation_energy": 0.73}},
...     },
...     "test": {"units": 300, "duration": 183},
...     "target": {"quantile": 0.1},
... })
>>> [group.units for group in result.plan.groups]
[212, 88]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from altplan import catalog
from altplan.errors import ComputationError, InputError

if TYPE_CHECKING:
    from altplan.client import Client
    from altplan.functions import (
        compare,
        demonstrate,
        evaluate,
        fit,
        optimize,
        pareto,
        replan,
        sensitivity,
        simulate,
        size,
    )
    from altplan.inline import run
    from altplan.kinds.compare.result import CompareResult
    from altplan.kinds.demonstrate.result import DemonstrateResult
    from altplan.kinds.evaluate.result import EvaluateResult
    from altplan.kinds.fit.result import FitResult
    from altplan.kinds.optimize.result import OptimizeResult
    from altplan.kinds.pareto.result import ParetoResult
    from altplan.kinds.replan.result import ReplanResult
    from altplan.kinds.sensitivity.result import SensitivityResult
    from altplan.kinds.simulate.result import SimulateResult
    from altplan.kinds.size.result import SizeResult
    from altplan.request import (
        Acceleration,
        Candidate,
        Compare,
        Contender,
        Costs,
        Data,
        Degradation,
        Demonstrate,
        Evaluate,
        Fit,
        FleetPart,
        Goal,
        Group,
        Inspection,
        Life,
        Mode,
        OneShot,
        Optimize,
        Pareto,
        Percentile,
        Phase,
        Plan,
        Predict,
        Prior,
        Profile,
        Ramp,
        Range,
        Remaining,
        Removal,
        Replan,
        Request,
        Requirement,
        Scenario,
        Search,
        Sensitivity,
        Side,
        Simulate,
        Size,
        SpaceFilling,
        Step,
        Stress,
        Target,
        Test,
        Truth,
        Uncertainty,
    )
    from altplan.result import Result

__version__ = "0.1.0"
__all__ = [
    "Acceleration",
    "Candidate",
    "Client",
    "Compare",
    "CompareResult",
    "ComputationError",
    "Contender",
    "Costs",
    "Data",
    "Degradation",
    "Demonstrate",
    "DemonstrateResult",
    "Evaluate",
    "EvaluateResult",
    "Fit",
    "FitResult",
    "FleetPart",
    "Goal",
    "Group",
    "InputError",
    "Inspection",
    "Life",
    "Mode",
    "OneShot",
    "Optimize",
    "OptimizeResult",
    "Pareto",
    "ParetoResult",
    "Percentile",
    "Phase",
    "Plan",
    "Predict",
    "Prior",
    "Profile",
    "Ramp",
    "Range",
    "Remaining",
    "Removal",
    "Replan",
    "ReplanResult",
    "Request",
    "Requirement",
    "Result",
    "Scenario",
    "Search",
    "Sensitivity",
    "SensitivityResult",
    "Side",
    "Simulate",
    "SimulateResult",
    "Size",
    "SizeResult",
    "SpaceFilling",
    "Step",
    "Stress",
    "Target",
    "Test",
    "Truth",
    "Uncertainty",
    "__version__",
    "compare",
    "demonstrate",
    "evaluate",
    "fit",
    "optimize",
    "pareto",
    "replan",
    "run",
    "sensitivity",
    "simulate",
    "size",
]

_HOMES = {"Client": "altplan.client", "Result": "altplan.result", "run": "altplan.inline"}
_PUBLIC_MODULES = ("client", "lifedata", "request")


def _load(name: str) -> Any:
    """Names load on first use: the numerical libraries take a second, which `altplan --help` should not pay."""
    if name in _PUBLIC_MODULES:
        return import_module(f"altplan.{name}")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in catalog.KINDS:
        return import_module("altplan.functions").function_of(name)
    if name not in __all__:
        raise AttributeError(f"module 'altplan' has no attribute {name!r}")
    if name.endswith("Result"):
        return catalog.part_of_kind(name.removesuffix("Result").lower(), "result")
    return getattr(import_module("altplan.request"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *_PUBLIC_MODULES, *catalog.KINDS})


if not TYPE_CHECKING:  # so that a type checker still knows a misspelt name
    __getattr__ = _load
