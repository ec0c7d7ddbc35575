"""Degradation scenarios for tests."""

ADHESIVE = {
    "time_unit": "weeks",
    "stresses": [{"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 25, "high": 70}],
    "degradation": {
        "measurement": "destructive",
        "scale": "log",
        "time_power": 0.5,
        "threshold": 40,
        "start": 87.44412342937906,
        "rate": -0.015083262532491728,
        "acceleration": {"temperature": {"activation_energy": 0.6364}},
        "sigma": 0.158,
    },
    "test": {"units": 88, "duration": 16},
    "target": {"quantile": 0.01},
}
"""The setting of Shi, Escobar and Meeker (2009)."""

LAMP = {
    "time_unit": "hours",
    "stresses": [{"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 45, "high": 105}],
    "degradation": {
        "measurement": "repeated",
        "scale": "log",
        "threshold": 70,
        "start": 100,
        "rate": -6e-6,
        "acceleration": {"temperature": {"activation_energy": 0.45}},
        "sigma": 0.006,
        "start_sd": 0.01,
        "rate_sd": 1.2e-6,
    },
    "test": {"units": 30, "duration": 4000, "readouts": [0, 1000, 2000, 3000, 4000]},
    "target": {"quantile": 0.1},
}


def with_block(scenario, **changes):
    return scenario | {"degradation": scenario["degradation"] | changes}
