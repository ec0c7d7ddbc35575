"""The keys of a request, in an engineer's words.

A result's advice names keys, as a program needs. Whatever is shown to a person names the setting instead.
"""

import re
from collections.abc import Collection

from altplan.wording import capitalized, distribution_label

SETTINGS = {
    "test.duration": "Test duration",
    "test.groups": "Ovens or chambers",
    "test.failures": "Stop each group at failure number",
    "test.removals": "Remove survivors",
    "test.one_shot": "One-shot devices",
    "test.ramp_start": "Start of the ramp",
    "test.max_ramp_rate": "Fastest ramp",
    "test.stress_weights": "Weights of the stresses",
    "test.middle_share": "Share of the middle group",
    "test.min_share": "Least share of a group",
    "test.min_units": "Fewest units in a group",
    "test.max_units": "A chamber holds",
    "test.unit_multiple": "Units in multiples of",
    "test.min_failure_fraction": "Least share failing in a group",
    "test.min_failures": "Fewest failures to expect",
    "test.max_failures": "Most failures to expect",
    "life.p_at": "Shares failing are by",
    "life.p_use": "Failing at the use level",
    "life.p_high": "Failing at the highest level",
    "life.shape_known": "The shape is known",
    "life.modes": "Failure modes",
    "degradation.rate_sd": "Deviation of rates",
    "degradation.start_sd": "Deviation of starts",
    "target.scale": "Scale of the error",
    "allowed_failures": "Failures allowed",
    "pass_probability": "Chance of passing",
    "max_unfit_share": "Most tests with no estimate",
    "use_priors": "Use the priors",
    "data.failed_code": "The code that means failed",
    "data.as_of": "Records run up to",
    "data.date_order": "Order of dates",
    "data.profiles": "Steps or ramps",
    "data.columns.survival": "Column of survivors' times",
}
"""By key, without any `scenario.` before it. They follow the forms' labels. Any other key is spelled out."""

_BARE = {key.rpartition(".")[2]: key for key in SETTINGS if "_" in key}
_VALUES = {
    **{name: distribution_label(name) for name in ("weibull", "birnbaum_saunders")},
    "arrhenius": "Arrhenius",
    "eyring": "Eyring",
    "latin_hypercube": "Latin hypercube",
    "equal_failures": "equal failures",
    "exact_variance": "exact variance",
    "space_filling": "space filling",
    "particle_swarm": "particle swarm",
    "differential_evolution": "differential evolution",
    "one_shot": "one-shot",
}
_COMPROMISE = "groups: 3, spacing: equal, middle_share: 0.2"
_PATH = r"(?:scenario\.)?(?:test|life|degradation|target|data|stresses\[\d+\])(?:\.(?!csv|xls|ods|txt|tsv)[a-z_]+)+"


class Translator:
    """Puts sentences into words, and remembers the keys that it took out of them.

    Parameters
    ----------
    names
        The user's own names, which stay as they are. So does anything in straight quotes.
    """

    def __init__(self, names: Collection[str] = ()) -> None:
        ours = "|".join([_COMPROMISE, _PATH, *_BARE, *_VALUES])
        clashing = sorted((name for name in names if re.search(ours, name)), key=len, reverse=True)
        kept = "|".join([r"'[^']*'", *map(re.escape, clashing)])
        self._pattern = re.compile(rf"(?<![\w.])(?:{kept}|({ours}))(?!\w)")
        self.keys: dict[str, str] = {}
        """Of each setting that was named, by its words."""

    def __call__(self, text: str) -> str:
        return self._pattern.sub(self._words, text)

    def _words(self, found: re.Match[str]) -> str:
        if not (key := found[1]):
            return found[0]
        if key in _VALUES:
            return _VALUES[key]
        if key == _COMPROMISE:
            self.keys["Style of plan"] = f"test: {{{key}}}"
            return "“Style of plan”: three equally spaced levels, with 20% of the units at the middle one"
        key = _BARE.get(key, key.removeprefix("scenario."))
        label = setting_label(key)
        self.keys[label] = key
        return f"“{label}”"


def setting_label(key: str) -> str:
    """Such as "Fastest ramp" for `test.max_ramp_rate`."""
    block, _, last = key.rpartition(".")
    words = last.replace("_", " ") + " column" * (block == "data.columns")
    return SETTINGS.get(key) or capitalized(words)


def value_words(value: str) -> str:
    """One of the words that a setting may be, such as `latin_hypercube`."""
    return _VALUES.get(value, value.replace("_", " "))
