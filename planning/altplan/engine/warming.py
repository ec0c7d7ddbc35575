"""Small requests that between them use every kernel."""

from altplan import catalog
from altplan.responses.lifetime.distributions import distribution_named
from altplan.rounds import Json


def _request(distribution: str, **test: object) -> Json:
    spread = dict.fromkeys(list(distribution_named(distribution).spread_keys)[:1], 1)
    return {
        "scenario": {
            "stresses": [{"name": "x", "relationship": "linear", "use": 0, "high": 1}],
            "life": {"distribution": distribution, "p_use": 0.01, "p_high": 0.9, **spread},
            "test": {"units": 50, "duration": 1, **test},
            "target": {"quantile": 0.1},
        },
        "replicates": 2,
        "seed": 0,
    }


def _simulation(request: Json, **life: object) -> Json:
    scenario = request["scenario"] | ({"life": life} if life else {})
    plan = {"groups": [{"stress": {"x": x}, "units": 25} for x in (0.5, 1)]}
    return request | {"kind": "simulate", "scenario": scenario, "plan": plan}


_MODES = [{"name": name, "coefficients": [1, -2]} for name in "ab"]
_ROWS = [{"x": x, "time": time / x, "status": "F"} for x in (0.5, 1) for time in (1, 2, 3)]
_UNSTATED = {"stresses": _request("weibull")["scenario"]["stresses"], "life": {"distribution": "weibull"}}

REQUESTS = [
    *(_request(name) for name in catalog.DISTRIBUTIONS),
    _request("weibull", loading="step"),
    _request("weibull", readouts=[0.5], groups=3, spacing="equal"),
    *(_simulation(_request(name, failures=5)) for name in ("lognormal", "loglogistic")),
    _simulation(_request("weibull"), distribution="weibull", sigma=1, modes=_MODES),
    {"kind": "fit", "scenario": _UNSTATED | {"target": {"quantile": 0.1}}, "data": {"rows": _ROWS}},
]
