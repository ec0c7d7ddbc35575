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


REQUESTS = [
    *(_request(name) for name in catalog.DISTRIBUTIONS),
    _request("weibull", loading="step"),
    _request("weibull", readouts=[0.5], groups=3, spacing="equal"),
]
