"""What is expected of the product: its life or its drift, and the effect of each stress."""

from dataclasses import replace

from altplan.rounds import Json
from altplan_services.web.fields import Choice, Field, folded, only
from altplan_services.web.sections import models
from altplan_services.web.sections.models import SLOTS
from altplan_services.web.sections.stresses import word

_LIFE, _DRIFT = "scenario.life", "scenario.degradation"
_OTHER_WAYS = "Another distribution, or other ways to say it"
_PATH = "The shape of the path, or other ways to say it"
ADVICE = "Best guesses are enough. If you are unsure of one, give its range too: the plan will hold up across it."


def _distribution(value: str, label: str) -> Choice:
    return Choice(value, label, {f"{_LIFE}.distribution": value.removesuffix("_sigma")})


# fmt: off
def _effect(index: int, block: str) -> list[Field]:
    slot = SLOTS[index]
    name, path = word(slot), f"{block}.acceleration.{word(slot)}"
    of = f" for {name}" * bool(index)
    what = "life" if block == _LIFE else "1 / rate"
    ways = {
        "An activation energy": Field(f"energy{slot}", f"Activation energy{of}", "Often 0.3 to 1.2.",
                                      f"{path}.activation_energy", default="0.7", unit="eV"),
        "An exponent": Field(f"exponent{slot}", f"Exponent of {name}", f"3 if {what} goes as 1 / stress³.",
                             f"{path}.exponent"),
        "An acceleration factor": Field(f"factor{slot}", f"Acceleration factor{of}",
                                        f"The {what} in use over that at the highest level.", f"{path}.factor"),
        "A coefficient": Field(f"slope{slot}", f"Coefficient{of}",
                               f"In ln({what}), as a fit gives it: −3 if it goes as 1 / stress³.",
                               f"{_LIFE}.slope" if (index, block) == (0, _LIFE) else f"{path}.coefficient"),
    }
    if (index, block) == (0, _LIFE):
        ways["Failures at the highest level"] = Field("p_high", "Failing at the highest level",
                                                      "By the end of the test.", f"{_LIFE}.p_high", "percent")
    choices = [Choice(each.name.removesuffix(slot), label) for label, each in ways.items()]
    return only([
        *(replace(each, required=True, ranged=True, when={f"line{slot}": [choice.value]})
          for each, choice in zip(ways.values(), choices, strict=True)),
        Field(f"line{slot}", f"Effect of {name} given by", kind="select", choices=choices,
              folded=_OTHER_WAYS if block == _LIFE else _PATH),
    ], model=models.having(index))


def effect_fields(block: str = _LIFE) -> list[Field]:
    """How much each stress accelerates. `block` is the path of the life or of the degradation."""
    return [each for index in range(len(SLOTS)) for each in _effect(index, block)]


SPREAD = [
    Field("distribution", "Life distribution", "Weibull is the usual choice for wear-out.", kind="select",
          folded=_OTHER_WAYS, choices=(
        _distribution("weibull", "Weibull"),
        _distribution("weibull_sigma", "Weibull, given σ = 1/β"),
        _distribution("lognormal", "Lognormal"),
        _distribution("loglogistic", "Loglogistic"),
        _distribution("exponential", "Exponential"),
        _distribution("gamma", "Gamma"),
        _distribution("birnbaum_saunders", "Birnbaum-Saunders"),
    )),
    Field("shape", "Shape (β)", "For Weibull, 1 is random failure and 2 to 4 is wear-out.", f"{_LIFE}.shape",
          default="2", required=True, ranged=True, when={"distribution": ["weibull", "gamma", "birnbaum_saunders"]}),
    Field("sigma", "Spread (σ)", "Of the natural log of life. Minitab calls it the scale.", f"{_LIFE}.sigma",
          default="0.5", required=True, ranged=True,
          when={"distribution": ["weibull_sigma", "lognormal", "loglogistic"]}),
]


def life_fields(*, required: bool = True) -> list[Field]:
    """The life in service. Where it is not `required`, an empty box states none: see `drop_unstated_life`."""
    percentile = {"life_by": ["percentile"]}
    return [
        Field("life_time", "B{life_share} life in use", "The time by which that percentage has failed in service.",
              f"{_LIFE}.percentiles[0].time", default="60000", required=required, ranged=True, when=percentile,
              unit_from="time_unit"),
        Field("p_use", "Failing at the use level", "By the end of the test, if it ran at use.", f"{_LIFE}.p_use",
              "percent", required=required, ranged=True, when={"life_by": ["p_use"]}),
        *folded(_OTHER_WAYS, [
            Field("life_by", "Life stated as", "What you know of the product in service.", kind="select",
                  choices=(Choice("percentile", "A B life"), Choice("p_use", "A share failing"))),
            Field("life_share", "Which B life", "10 is the B10 life.", f"{_LIFE}.percentiles[0].quantile", "percent",
                  "10", required=True, when=percentile),
            Field("p_at", "Shares failing are by", "Only for shares failing. Empty: the end of the test.",
                  f"{_LIFE}.p_at", unit_from="time_unit"),
        ]),
    ]


# `median_life` and `rate_spread` are no keys of a request: `drift_form` turns them into the rate and its scatter.
DRIFT = [
    Field("start", "Value when new", "", f"{_DRIFT}.start", required=True, unit_from="measured_in"),
    Field("threshold", "Failed at", "A unit has failed once it crosses this.", f"{_DRIFT}.threshold", required=True,
          unit_from="measured_in"),
    Field("drift_by", "Drift given by", kind="select", folded=_PATH,
          choices=(Choice("time", "The time to reach the threshold"), Choice("rate", "A rate"))),
    Field("drift_time", "Typical life in use", "When the average unit crosses the threshold in service.",
          f"{_DRIFT}.median_life", required=True, ranged=True, when={"drift_by": ["time"]}, unit_from="time_unit"),
    Field("rate", "Rate in use", "On the path's scale, for each unit of time or of its power. Negative if it falls.",
          f"{_DRIFT}.rate", required=True, ranged=True, when={"drift_by": ["rate"]}),
    *effect_fields(_DRIFT),
    Field("noise", "Scatter of a reading", "A standard deviation. On a log scale, 0.01 is 1% of the value.",
          f"{_DRIFT}.sigma", required=True, ranged=True),
    *only([
        Field("start_sd", "Scatter of new units", "From unit to unit, on the same scale.", f"{_DRIFT}.start_sd",
              required=True, ranged=True),
        Field("rate_spread", "Scatter of the drift", "How much faster or slower one unit is than the average.",
              f"{_DRIFT}.rate_spread", "percent", required=True, when={"drift_by": ["time"]}),
        Field("rate_sd", "Scatter of the rate", "From unit to unit, in the rate's unit.", f"{_DRIFT}.rate_sd",
              required=True, ranged=True, when={"drift_by": ["rate"]}),
    ], measurement=["repeated"]),
    *folded(_PATH, [
        Field("scale", "The path is straight on", "", f"{_DRIFT}.scale", "select", choices=(
            Choice("log", "A log scale: exponential decay or growth"),
            Choice("linear", "A linear scale"),
            Choice("sqrt", "A square-root scale"),
        )),
        Field("time_power", "Against time to the power", "Empty is 1. Diffusion gives 0.5.", f"{_DRIFT}.time_power"),
        Field("measured_in", "Unit of the measurement", "", f"{_DRIFT}.unit", "text"),
    ]),
]
# fmt: on


def drop_unstated_life(request: Json) -> None:
    """Take out the percentile that has only its quantile, which an empty optional life leaves."""
    life = request["scenario"].get("life", {})
    if "time" not in life.get("percentiles", [{}])[0]:
        life.pop("percentiles", None)
