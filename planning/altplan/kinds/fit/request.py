"""The request of `fit`."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from altplan import catalog
from altplan.errors import InputError
from altplan.request.base import Level, Name, Number, Part, Positive, Share, Whole, one_of, path_name
from altplan.request.common import Request
from altplan.request.data import Data
from altplan.request.features import CHANGING, LAYOUTS, MEASUREMENTS, OBSERVATIONS, PATTERNS, Rule
from altplan.request.life import Prior

_MAX_PREDICTIONS = 1000


class Candidate(Part):
    """Another model to fit and rank. What it leaves out is as in the scenario."""

    # Checked, but not listed in the schema: the released one has plain text here, and may only grow.
    distribution: Annotated[str, AfterValidator(one_of(catalog.DISTRIBUTIONS).check)] | None = None
    relationships: dict[Name, Annotated[str, one_of(catalog.RELATIONSHIPS)]] = {}
    degrees: dict[Name, Annotated[Whole, Field(ge=1, le=2)]] = {}
    shape_varies: bool | None = None
    scale: Literal["linear", "log", "sqrt"] | None = None
    """Under degradation."""
    time_power: Annotated[Number, Field(ge=0.05, le=5)] | None = None
    """Under degradation."""


class Predict(Part):
    """The percentiles and reliabilities to tabulate. With neither, the B1, B10 and B50 lives."""

    stresses: list[dict[Name, Level]] = []
    """Settings. A stress that one leaves out is at use. Default: the use conditions."""
    quantiles: list[Share] = []
    """Shares failed, for each of which the time is wanted."""
    times: list[Positive] = []
    """Times, at each of which the reliability is wanted."""

    @property
    def settings(self) -> list[dict[str, float | str]]:
        return self.stresses or [{}]

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if len(self.settings) * (len(self.quantiles) + len(self.times) or 3) > _MAX_PREDICTIONS:
            raise InputError("", f"asks for more than {_MAX_PREDICTIONS:,} rows; give fewer settings or times")
        return self


class Fit(Request):
    """The model that life data support, and the target with its interval."""

    rules = (
        Rule(
            ("use_priors",),
            ("list of distributions", "candidates", "varying shape"),
            "use_priors",
            "Flat priors cannot weigh one model against another, or bound a shape that varies: choose the model first",
        ),
        Rule(
            ("use_priors",),
            MEASUREMENTS,
            "use_priors",
            "Paths are fitted by maximum likelihood: hold an acceleration that is known, or use replan",
        ),
    )

    kind: Literal["fit"] = "fit"
    data: Data
    shape_varies: bool | None = None
    """Whether the spread moves with stress. Default: whether the scenario has `shape_coefficients`."""
    candidates: Annotated[list[Candidate], Field(max_length=32)] = []
    predict: Predict | None = None
    use_priors: bool = False
    """Whether to give the posterior under the priors in `scenario.life`. A value with no prior is flat."""

    @property
    def given_data(self) -> Data:
        return self.data

    @model_validator(mode="after")
    def _keys_suit_the_response(self) -> Self:
        is_path = self.scenario.degradation is not None
        keys, owner = (
            (("distribution", "shape_varies"), "life") if is_path else (("scale", "time_power"), "degradation")
        )
        message = f"is for a scenario with {owner}; remove it"
        if is_path and self.shape_varies:
            raise InputError("shape_varies", message)
        for index, candidate in enumerate(self.candidates):
            for key in keys:
                if getattr(candidate, key):
                    raise InputError(f"candidates[{index}].{key}", message)
        return self

    def unused_keys(self) -> Iterator[tuple[list[str], str]]:
        life = self.scenario.life
        if life is None:
            block, values = self.scenario.stated, ["start", "rate", "sigma", "start_sd", "rate_sd"]
            guessed = [f"acceleration.{name}" for name in block.acceleration if name not in block.known_stresses]
            values += guessed if block.known_stresses else ["acceleration"]
            yield [f"scenario.degradation.{key}" for key in values], "a fit rests on the data alone"
        elif not self.use_priors:
            values = ["percentiles", "acceleration", "coefficients", "p_use", "p_high", "p_at", "slope", "uncertainty"]
            if known := life.known_stresses:
                values.remove("acceleration")
                values += [f"acceleration.{name}" for name in life.acceleration if name not in known]
            if not life.shape_known:
                values += ["sigma", "shape"]
            reason = "a fit rests on the data alone, and planning values count only as priors, with use_priors: true"
            yield [f"scenario.life.{key}" for key in values], reason
        elif life.p_at is None and (life.p_use or life.p_high):  # they refer to test.duration
            others = [f"scenario.test.{key}" for key in type(self.scenario.test).model_fields if key != "duration"]
            yield [*others, "scenario.forbid", *self.scenario.resolution_keys], "the data say how the test was run"
            return
        yield ["scenario.test", "scenario.forbid", *self.scenario.resolution_keys], "the data say how the test was run"

    def values_without_priors(self) -> list[str]:
        """The full names of the planning values that `use_priors` leaves flat, though they were given."""
        life = self.scenario.lifetime
        if life.uncertainty and life.uncertainty.form == "prior":
            return []
        held: set[tuple[str, ...]] = {("acceleration", name) for name in life.known_stresses}
        held |= {("sigma",), ("shape",)} if life.shape_known else set()
        unused = [path for path, value in life.values() if not isinstance(value, Prior) and path[:2] not in held]
        return [f"scenario.life.{path_name(path)}" for path in unused]

    def features(self) -> set[str]:
        found = super().features() - {*OBSERVATIONS, *CHANGING, *LAYOUTS, *PATTERNS}  # the data say how they were taken
        found |= {name for name in ("use_priors", "candidates") if getattr(self, name)}
        if self.shape_varies is None:
            return found
        if self.shape_varies:
            return found | {"varying shape"}
        return found - {"varying shape"}


REQUEST = Fit
