"""Numbers, levels and precision as they are written in a sentence."""

import math
import re
from collections.abc import Sequence
from itertools import product

from altplan.figures import figure, percent
from altplan.request import Percentile, Scenario
from altplan.request.base import path_name
from altplan.rounds import Json


def unit_of(scenario: Scenario, name: str) -> str:
    stress = scenario.stresses[scenario.stress_names.index(name)]
    is_temperature = stress.law.is_thermal and stress.unit in ("C", "F")
    return "°" * is_temperature + (stress.unit or "")


def time_text(scenario: Scenario, value: float, digits: int = 3) -> str:
    return f"{figure(value, digits)} {scenario.time_unit or ''}".strip()


def load_text(scenario: Scenario, name: str, load: float | str | Json) -> str:
    if isinstance(load, str):
        return load
    unit = unit_of(scenario, name)
    if not isinstance(load, dict):
        return f"{figure(load, 5)} {unit}".strip()
    if ramp := load.get("ramp"):
        per = (scenario.time_unit or "unit of time").removesuffix("s") or "s"
        held = "" if ramp.get("until") is None else f", held at {load_text(scenario, name, ramp['until'])}"
        return f"ramp from {load_text(scenario, name, ramp['start'])} at {figure(ramp['rate'], 4)} per {per}{held}"
    first, *later = load["steps"]
    steps = [
        f"{load_text(scenario, name, each['level'])} from {time_text(scenario, each['from'], 6)}" for each in later
    ]
    return ", then ".join([load_text(scenario, name, first["level"]), *steps])


def setting_text(scenario: Scenario, loads: Json) -> str:
    texts = {name: load_text(scenario, name, loads[name]) for name in scenario.stress_names}
    if not texts:
        return "use conditions"
    if len(texts) == 1 and scenario.stresses[0].unit:
        return next(iter(texts.values()))
    return ", ".join(f"{name} {text}" for name, text in texts.items())


def target_label(scenario: Scenario) -> str:
    owner = "mission's " if scenario.mission else "fleet's " if scenario.fleet else ""
    return owner + _question(scenario)


def _question(scenario: Scenario) -> str:
    asked = scenario.target
    if asked.quantile:
        return f"B{100 * asked.quantile:.4g} life"
    if asked.reliability_at:
        return f"reliability at {time_text(scenario, asked.reliability_at, 6)}"
    return "mean life" if asked.mean else f"mean time to the first failure of {asked.first_failure_of}"


def required_life_label(scenario: Scenario) -> str:
    """The life that the scenario's requirement is about."""
    assert scenario.requirement
    return target_label(scenario.model_copy(update={"target": scenario.requirement.target}))


def required_life_text(scenario: Scenario) -> str:
    """Such as "a B10 life above 40,000 hours with 90% confidence"."""
    asked = scenario.requirement
    assert asked
    least = time_text(scenario, asked.least_life(scenario.time_unit), 6)
    rate = f" ({figure(asked.fit, 6)} FIT)" if asked.fit else ""
    return f"a {required_life_label(scenario)} above {least}{rate} with {percent(asked.confidence, 4)} confidence"


def evidence_label(scenario: Scenario) -> str:
    """What a test learns from."""
    return "failures" if scenario.life else "signs of wear"


def chance_text(chance: float) -> str:
    """Never a certainty."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else percent(chance)


def estimate_text(scenario: Scenario, value: float) -> str:
    if not scenario.target.reliability_at:
        return time_text(scenario, float(f"{value:.3g}"))
    return reliability_text(value)


def reliability_text(value: float) -> str:
    """With three digits after any leading nines."""
    return figure(value, 3 + max(0, min(9, -math.ceil(math.log10(max(1 - value, 1e-12))))))


def interval_label(scenario: Scenario, sort: str = "") -> str:
    """Such as "95% Wald interval" or "90% lower Wald bound", where the `sort` is "Wald"."""
    target = scenario.target
    words = [sort, "interval"] if target.bound == "both" else [target.bound, sort, "bound"]
    return " ".join([percent(target.confidence, 4), *filter(None, words)])


def bounds_text(scenario: Scenario, ends: Sequence[float | None]) -> str:
    """The target's interval in a table: "120 to 480", or "at least 150"."""
    low, high = ("open" if end is None else estimate_text(scenario, end) for end in ends)
    if scenario.target.bound == "both":
        return f"{low} to {high}"
    word, end = ("least", low) if scenario.target.bound == "lower" else ("most", high)
    return end if end == "open" else f"at {word} {end}"


def confidence_text(scenario: Scenario, ends: Sequence[float | None], sort: str = "confidence") -> str:
    """The same in a sentence: "between 120 and 480 with 95% confidence"."""
    low, high = ("" if end is None else estimate_text(scenario, end) for end in ends)
    target = scenario.target
    where = {"both": f"between {low} and {high}", "lower": f"above {low}", "upper": f"below {high}"}[target.bound]
    return f"{where} with {percent(target.confidence, 4)} {'one-sided ' * (target.bound != 'both')}{sort}"


def error_label(scenario: Scenario) -> str:
    """What a standard error is of."""
    label, target = target_label(scenario), scenario.target
    return f"ln({label})" if target.scale == "log" and not target.reliability_at else label


def signed_percent(change: float) -> str:
    size = round(abs(change), 4)
    return ("+" if change > 0 else "−") * (size > 0) + percent(size)


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def distribution_label(name: str) -> str:
    return {"weibull": "Weibull", "birnbaum_saunders": "Birnbaum-Saunders"}.get(name, name)


def scale_label(scale: str) -> str:
    return "square-root" if scale == "sqrt" else scale


def path_form_text(scale: str, time_power: float) -> str:
    """Such as "log scale, time^0.5"."""
    return f"{scale_label(scale)} scale, {'straight in time' if time_power == 1 else f'time^{time_power:g}'}"


def percentile_label(scenario: Scenario, percentile: Percentile) -> str:
    life = f"B{figure(100 * percentile.quantile, 6)} life" if percentile.quantile else "mean life"
    setting = " and ".join(load_text(scenario, name, level) for name, level in percentile.stress.items())
    unit = f" ({scenario.time_unit})" if scenario.time_unit else ""
    return f"{life} at {setting or 'use'}{unit}"


_PLAIN_LABELS = {
    "p_use": "failing at use",
    "rate": "rate at use",
    "start_sd": "deviation of starts",
    "rate_sd": "deviation of rates",
}
_ACCELERATION_LABELS = {
    "activation_energy": "activation energy (eV)",
    "exponent": "exponent of {}",
    "factor": "acceleration factor at highest {}",
    "coefficient": "slope of {}",
}


def value_label(scenario: Scenario, name: str) -> str:
    """A planning value such as `p_high[1]`, in an engineer's words."""
    if found := re.fullmatch(r"percentiles\[(\d+)\]\.time", name):
        return percentile_label(scenario, scenario.lifetime.percentiles[int(found[1])])
    if found := re.fullmatch(r"acceleration\.(.+)\.(\w+)", name):
        words = scenario.stresses[scenario.stress_names.index(found[1])].words
        if words and found[2] == "factor":
            return f"life of {words[0]} over life of {words[1]}"
        return _ACCELERATION_LABELS[found[2]].format(found[1])
    found = re.fullmatch(r"(?:modes\[(\d+)\]\.)?(\w+)(?:\[(\d+)\])?", name)
    if not found:
        return name
    mode, key, index = found[1], found[2], int(found[3] or 0)
    estimated = [stress for stress in scenario.stresses if stress.name not in scenario.stated.known_stresses]
    if key == "p_high":
        if not found[3] and len(scenario.stresses) > 1:
            return "failing with every stress at its highest"
        is_for_estimated = isinstance(scenario.lifetime.p_high, list) and len(scenario.lifetime.p_high) == len(
            estimated
        )
        return f"failing at highest {(estimated if is_for_estimated else scenario.stresses)[index].name}"
    if key == "slope":
        stress = estimated[index]
        return "activation energy (eV)" if stress.law.is_thermal else f"slope of {stress.name}"
    if key.endswith("coefficients") and found[3]:
        own = {s.name: [f"{s.name} = {word}" for word in s.words[1:]] or [s.name] for s in scenario.stresses}
        terms = [each + power for s in estimated for each in own[s.name] for power in ("", "²")[: s.degree]]
        terms += [" × ".join(pair) for a, b in scenario.lifetime.interactions for pair in product(own[a], own[b])]
        owner = f"{scenario.lifetime.mode_names[int(mode)]}: " if mode else "shape: " * key.startswith("shape")
        return owner + (f"slope of {terms[index - 1]}" if 0 < index <= len(terms) else "intercept")
    return _PLAIN_LABELS.get(key, name)


def value_text(name: str, value: float, digits: int = 3) -> str:
    return percent(value, digits) if name.startswith(("p_use", "p_high")) else figure(value, digits + 1)


def values_text(scenario: Scenario, life: Json) -> str:
    """One case of the scenario's planning values, by those that are uncertain."""
    case = type(scenario.stated).model_validate(life)
    fixed = {
        path
        for path, value in scenario.stated.values()
        if isinstance(value, float) and not scenario.stated.is_jointly_uncertain
    }
    named = [
        (path_name(path), value) for path, value in case.values() if path not in fixed and isinstance(value, float)
    ]
    texts = [f"{value_label(scenario, name)} {value_text(name, value, 2)}" for name, value in named]
    if len(scenario.stated.distributions) > 1:
        texts.insert(0, distribution_label(case.distributions[0]))
    return ", ".join(texts)


def precision_sentence(scenario: Scenario, metrics: Json) -> str:
    """What a plan buys."""
    where = {"point": "If the planning values hold", "prior": "On average over the prior"}
    guessed = any(getattr(value, "best", None) is not None for _, value in scenario.stated.values())
    where["ranges"] = "At the best guesses within the ranges" if guessed else "In the middle of the ranges"
    sentence = (
        f"{where[scenario.stated.belief]}, the test puts the {target_label(scenario)} "
        f"(about {estimate_text(scenario, metrics['estimate'])}) {confidence_text(scenario, metrics['interval'])}"
    )
    if "worst_ratio" in metrics:
        extra = percent(max(metrics["worst_ratio"] - 1, 0))
        sentence += f"; anywhere in them it needs at most {extra} more units than a plan made knowing the true values"
    if "worst_variance" in metrics:
        ratio = metrics.get("worst_bounds_ratio", math.inf)
        width = f"{figure(ratio)} times" if ratio < 1e6 else "over a million times"
        sentence += f", and at their worst the upper bound is {width} the lower"
    return sentence + "."
