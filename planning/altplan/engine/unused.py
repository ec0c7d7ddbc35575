"""The keys of a request that have no effect on its answer. They are named in warnings, never dropped in silence."""

from collections.abc import Iterator

from altplan.request import Request
from altplan.request.base import Part
from altplan.rounds import Json


def unused_key_warnings(request: Request, result: Json) -> list[str]:
    """One for each reason."""
    given, warnings = list(_given_keys(request)), []
    for keys, reason in (*request.unused_keys(), *_unused_by_any_kind(request, result)):
        if named := [name for name in given if any(name == key or name.startswith(f"{key}.") for key in keys)]:
            warnings.append(f"No use was made of {', '.join(named)}: {reason}.")
            given = [name for name in given if name not in named]
    return warnings


def _given_keys(request: Request) -> Iterator[str]:
    """The full names of those that are not at their defaults."""
    scenario = request.scenario
    parts: dict[str, Part] = {"": request, "scenario.": scenario}
    parts |= {f"scenario.{scenario.response}.": scenario.stated, "scenario.test.": scenario.test}
    parts |= {f"scenario.stresses[{index}].": stress for index, stress in enumerate(scenario.stresses)}
    for prefix, part in parts.items():
        for key, field in type(part).model_fields.items():
            if not field.is_required() and getattr(part, key) != field.default and f"{prefix}{key}." not in parts:
                yield prefix + key
    if scenario.stated.known_stresses:
        yield from (f"scenario.{scenario.response}.acceleration.{name}" for name in scenario.stated.acceleration)


def _unused_by_any_kind(request: Request, result: Json) -> Iterator[tuple[list[str], str]]:
    scenario = request.scenario
    if result.get("criterion") != "space_filling":
        yield ["space_filling"], "it applies only with criterion: space_filling"
    if not result.get("history"):
        yield ["search"], "the plan was found with no swarm, evolution or annealing"
    if not _has_shares(request.to_dict()):
        yield ["scenario.life.p_at"], "it is the time of p_use and p_high, which are not given"
    fixed = [f"scenario.stresses[{index}].resolution" for index, each in enumerate(scenario.stresses) if each.levels]
    yield fixed, "fixed levels are taken as they are"


def _has_shares(block: object) -> bool:
    """In any life of the request, for they all take the scenario's `p_at`."""
    if isinstance(block, dict):
        return "p_use" in block or "p_high" in block or any(map(_has_shares, block.values()))
    return isinstance(block, list) and any(map(_has_shares, block))
