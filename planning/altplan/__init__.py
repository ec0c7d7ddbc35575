"""Plan accelerated life tests.

>>> import altplan
>>> result = altplan.run({
...     "kind": "optimize",
...     "scenario": {
...         "stresses": [{"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 50, "high": 120}],
...         "life": {"distribution": "weibull", "sigma": 0.6, "p_use": 0.001, "p_high": 0.9},
...         "test": {"units": 300, "duration": 183},
...         "target": {"quantile": 0.1},
...     },
... })
>>> [group["units"] for group in result.to_dict()["plan"]["groups"]]
[212, 88]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from altplan.errors import ComputationError, InputError

if TYPE_CHECKING:
    from altplan.client import Client
    from altplan.inline import run
    from altplan.result import Result

__version__ = "0.1.0"
__all__ = ["Client", "ComputationError", "InputError", "Result", "__version__", "run"]

# Loaded on first use: the numerical libraries take a second, which `altplan --help` should not pay.
_HOMES = {"Client": "altplan.client", "Result": "altplan.result", "run": "altplan.inline"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'altplan' has no attribute {name!r}")
