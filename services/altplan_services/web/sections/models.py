"""Life-stress models by name. Choosing one sets the relationships, and types in values to start from."""

from dataclasses import dataclass
from typing import NamedTuple

from altplan.rounds import Json
from altplan_services.web.fields import Choice, Field

SLOTS = ("", "2", "3")
"""What the names of each stress's fields end in."""


class Stress(NamedTuple):
    """What is typed in for one stress of a model. `line` is the way in which its effect is given."""

    name: str
    unit: str
    relationship: str
    use: str
    high: str
    line: str
    effect: str

    def typed(self, slot: str) -> dict[str, str]:
        texts = {"stress": self.name, "unit": self.unit, "relationship": self.relationship, "line": self.line}
        texts |= {"use": self.use, "high": self.high, "reach": "range", self.line: self.effect}
        stale = [f"{self.line}{slot}_min", f"{self.line}{slot}_max", f"low{slot}", f"resolution{slot}"]
        return {name + slot: text for name, text in texts.items()} | dict.fromkeys(stale, "")


@dataclass(frozen=True)
class Model:
    label: str
    stresses: tuple[Stress, ...]
    time_unit: str = "hours"

    @property
    def typed(self) -> dict[str, str]:
        texts = {"time_unit": self.time_unit}
        for slot, stress in zip(SLOTS, self.stresses, strict=False):
            texts |= stress.typed(slot)
        return texts


def _heat(use: str, high: str, energy: str, name: str = "temperature") -> Stress:
    return Stress(name, "C", "arrhenius", use, high, "energy", energy)


def _power(name: str, unit: str, use: str, high: str, exponent: str) -> Stress:
    return Stress(name, unit, "power", use, high, "exponent", exponent)


# fmt: off
MODELS = {
    "arrhenius": Model("Arrhenius: temperature", (_heat("55", "150", "0.7"),)),
    "power": Model("Inverse power: voltage or load", (_power("voltage", "V", "25", "75", "3"),)),
    "peck": Model("Peck: temperature and humidity",
                  (_heat("30", "110", "0.8"), _power("humidity", "%", "60", "85", "2.7"))),
    "coffin_manson": Model("Coffin-Manson: thermal cycling", (_power("swing", "K", "40", "165", "2.5"),), "cycles"),
    "norris_landzberg": Model("Norris-Landzberg: solder fatigue", (
        _power("swing", "K", "40", "165", "1.9"),
        _power("frequency", "cycles/day", "2", "48", "-0.333"),
        _heat("60", "125", "0.122", "peak"),
    ), "cycles"),
    "black": Model("Black: electromigration",
                   (_power("current", "MA/cm2", "0.5", "2", "2"), _heat("105", "250", "0.7"))),
    "temperature_voltage": Model("Temperature and voltage",
                                 (_heat("55", "125", "1"), _power("voltage", "V", "25", "75", "3"))),
}
# fmt: on
CUSTOM = {"custom": "Another, with one stress", "custom2": "Another, with two", "custom3": "Another, with three"}
_COUNTS = {name: len(model.stresses) for name, model in MODELS.items()} | {n: i for i, n in enumerate(CUSTOM, 1)}


def having(index: int) -> list[str]:
    """The models that have a stress of this index, counted from 0."""
    return [name for name, count in _COUNTS.items() if count > index]


def model_of(request: Json) -> str:
    """The model with a request's relationships. A name that stands for certain stresses needs those too."""
    stresses = request.get("scenario", {}).get("stresses", [])
    laws, names = ([stress.get(key) for stress in stresses] for key in ("relationship", "name"))
    general = {("arrhenius",): "arrhenius", ("power",): "power"}
    for name, model in MODELS.items():
        if [(each.relationship, each.name) for each in model.stresses] == list(zip(laws, names, strict=True)):
            return name
    return general.get(tuple(laws)) or list(CUSTOM)[min(max(len(laws), 1), len(CUSTOM)) - 1]


def _choice(name: str, model: Model) -> Choice:
    laws = {f"scenario.stresses[{i}].relationship": each.relationship for i, each in enumerate(model.stresses)}
    return Choice(name, model.label, laws, model.typed)


MODEL = Field(
    "model",
    "Model",
    "Choosing one types in example values. Put your own in their place.",
    kind="select",
    choices=[*(_choice(*each) for each in MODELS.items()), *(Choice(*each) for each in CUSTOM.items())],
    choice_of=model_of,
)
