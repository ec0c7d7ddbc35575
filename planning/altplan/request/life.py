"""`scenario.life`: the distribution and its planning values."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from altplan import catalog
from altplan.errors import InputError
from altplan.limits import MAX_MODES
from altplan.request.base import Fraction, Level, Name, Number, Part, Positive, one_of


class Range(Part):
    """The value lies somewhere between two bounds."""

    min: Number
    max: Number
    best: Number | None = None
    """The best guess, at which the estimate and the expected failures are given. Default: the middle."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min > self.max:
            raise InputError("min", "is above max; swap them")
        if self.best is not None and not self.min <= self.best <= self.max:
            raise InputError("best", "must lie between min and max")
        return self


class Prior(Part):
    """The value has a distribution. A lognormal prior's mean and sd are those of the value, not of its logarithm."""

    prior: Literal["uniform", "loguniform", "normal", "lognormal"]
    min: Number | None = None
    max: Number | None = None
    mean: Number | None = None
    sd: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        wanted = ["min", "max"] if self.prior.endswith("uniform") else ["mean", "sd"]
        if [key for key in ("min", "max", "mean", "sd") if getattr(self, key) is not None] != wanted:
            raise InputError("prior", f"a {self.prior} prior takes {wanted[0]} and {wanted[1]}, and nothing else")
        if self.prior.startswith("log") and getattr(self, wanted[0]) <= 0:
            raise InputError(wanted[0], f"must be above 0 in a {self.prior} prior")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise InputError("min", "must be below max")
        return self


def _form_of_value(value: Any) -> str:
    if isinstance(value, dict):
        return "<prior>" if value.keys() & {"prior", "mean", "sd"} else "<range>"
    return "<prior>" if isinstance(value, Prior) else "<range>" if isinstance(value, Range) else "<number>"


def one_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<one>"


Value = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Range, Tag("<range>")] | Annotated[Prior, Tag("<prior>")],
    Discriminator(_form_of_value),
]
Values = Annotated[list[Value], Field(min_length=1, max_length=64)]
ValuePerStress = Annotated[
    Annotated[Value, Tag("<one>")] | Annotated[Values, Tag("<list>")], Discriminator(one_or_list)
]
DistributionName = Annotated[str, one_of(catalog.DISTRIBUTIONS)]
DistributionNames = Annotated[list[DistributionName], Field(min_length=1, max_length=len(catalog.DISTRIBUTIONS))]
Path = tuple[str | int, ...]


class Mode(Part):
    """One of several causes of failure that compete."""

    name: Name
    coefficients: Values | None = None
    """Of ln(scale), for this mode alone."""


class Percentile(Part):
    """A life at one setting, such as a B10 of 60,000 hours at use."""

    quantile: Fraction | None = None
    """The share that has failed by `time`: 0.1 for the B10 life."""
    mean: bool = False
    """Whether `time` is the mean life."""
    time: Value
    stress: dict[Name, Level] = {}
    """The level of each stress. Those that are left out are at use."""

    @model_validator(mode="after")
    def _one_life(self) -> Self:
        if len(self.given("quantile", "mean")) != 1:
            raise InputError("", "give either a quantile, such as 0.1 for the B10 life, or mean: true")
        return self


class Acceleration(Part):
    """How strongly one stress acts, given in one of four ways."""

    activation_energy: Value | None = None
    """In eV, for a temperature."""
    exponent: Value | None = None
    """n in life ∝ stress^−n, under the power relationship: positive where the stress shortens life."""
    factor: Value | None = None
    """The life at use over the life with this stress at `high`."""
    coefficient: Value | None = None
    """Of the relationship's term in ln(life)."""
    known: bool = False
    """Whether it is held fixed, and not estimated from the test. One level of the stress will then do."""

    @property
    def key(self) -> str:
        """The way in which it is given."""
        return self._keys[0]

    @property
    def value(self) -> float | Range | Prior:
        return getattr(self, self.key)

    @property
    def _keys(self) -> list[str]:
        keys = ("activation_energy", "exponent", "factor", "coefficient")
        return [key for key in keys if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if len(self._keys) != 1:
            raise InputError("", "give exactly one of activation_energy, exponent, factor and coefficient")
        return self


class Uncertainty(Part):
    """Joint uncertainty about the planning values, as a fit gives it."""

    form: Literal["prior", "ranges"]
    """A normal prior, or the ellipsoid over which each estimate spans its Wald interval."""
    covariance: Annotated[list[Annotated[list[Number], Field(max_length=256)]], Field(min_length=1, max_length=256)]
    """Of the coefficients, then of ln sigma (ln shape if there is no sigma) or of the shape coefficients."""
    confidence: Fraction = 0.9
    """Of the intervals that `ranges` spans."""


class StatedValues(Part):
    """A block of a scenario that states a response, and its planning values."""

    acceleration: dict[Name, Acceleration] = {}
    """By the name of the stress."""

    @property
    def distributions(self) -> list[str]:
        """The names of those that the values may be for."""
        return ["normal"]

    @property
    def form(self) -> tuple[object, ...]:
        """What a fit takes as given, known accelerations aside."""
        return (self.distributions[0],)

    @property
    def is_destructive(self) -> bool:
        """Whether the response is seen only by using a unit up."""
        return False

    @property
    def is_jointly_uncertain(self) -> bool:
        """Whether its plain numbers are uncertain too, as a fit's estimates are."""
        return False

    def require_alike(self, other: "StatedValues", field: str) -> None:
        """Refuse other values that are not about the same thing."""
        if not isinstance(other, type(self)):
            raise InputError(field, f"must be a {type(self).__name__.lower()} block, as the scenario's is")

    def timed(self, reference_time: float | None) -> Self:
        """With this as the time of any shares failed that name none."""
        return self

    @property
    def known_stresses(self) -> list[str]:
        """Those whose acceleration is held fixed."""
        return [name for name, given in self.acceleration.items() if given.known]

    def values(self) -> Iterator[tuple[Path, float | Range | Prior]]:
        """Every planning value, with its place in this block."""
        for name, acceleration in self.acceleration.items():
            yield ("acceleration", name, acceleration.key), acceleration.value

    def with_values(self, values: dict[Path, Any]) -> dict[str, Any]:
        """This block as JSON, with some planning values replaced."""
        block = self.to_dict()
        for (*parents, last), value in values.items():
            holder: Any = block
            for key in parents:
                holder = holder[key]
            holder[last] = value
        return block

    @property
    def belief(self) -> str:
        """`point`, `ranges` or `prior`."""
        forms = {type(value) for _, value in self.values()}
        if Prior in forms:
            return "prior"
        return "ranges" if Range in forms else "point"

    def _require_one_belief(self) -> None:
        if {Prior, Range} <= {type(value) for _, value in self.values()}:
            raise InputError("", "mixes priors (best on average) with ranges (best at worst); use one or the other")


class Life(StatedValues):
    """The distribution of life, and its planning values."""

    distribution: Annotated[
        Annotated[DistributionName, Tag("<one>")] | Annotated[DistributionNames, Tag("<list>")],
        Discriminator(one_or_list),
    ]
    """The life distribution. A list asks for a plan that is good under each, or for a fit of each."""
    percentiles: Annotated[list[Percentile], Field(max_length=64)] = []
    """Lives at use or at other settings."""
    coefficients: Values | None = None
    """Of ln(scale): the intercept, the stresses' terms in order, then the interactions. A known stress has none."""
    interactions: Annotated[list[tuple[Name, Name]], Field(max_length=15)] = []
    """Pairs of stresses whose terms are multiplied."""
    p_use: Value | None = None
    """The share that would fail by `p_at` at use conditions."""
    p_high: ValuePerStress | None = None
    """The share that would fail by `p_at` with a stress at its highest and any others at use."""
    p_at: Positive | None = None
    """The time to which `p_use` and `p_high` refer. Default: `test.duration`."""
    slope: ValuePerStress | None = None
    """The coefficient of each stress: for Arrhenius, the activation energy in eV."""
    sigma: Value | None = None
    """The spread of log life (Weibull, lognormal, loglogistic)."""
    shape: Value | None = None
    """The Weibull (1 / sigma), gamma or Birnbaum-Saunders shape."""
    shape_coefficients: Values | None = None
    """Of ln(shape), or of ln(sigma) where there is no shape, on the same terms as the scale."""
    shape_known: bool = False
    """Whether the spread is taken as known, and not estimated from the test."""
    modes: Annotated[list[Mode], Field(min_length=1, max_length=MAX_MODES)] | None = None
    """Independent competing failure modes that share one sigma."""
    uncertainty: Uncertainty | None = None

    @property
    def distributions(self) -> list[str]:
        return list(dict.fromkeys(self.distribution)) if isinstance(self.distribution, list) else [self.distribution]

    @property
    def is_jointly_uncertain(self) -> bool:
        return self.uncertainty is not None

    def timed(self, reference_time: float | None) -> Self:
        return self.model_copy(update={"p_at": self.p_at or reference_time})

    @property
    def mode_names(self) -> list[str]:
        return [mode.name for mode in self.modes or []]

    def values(self) -> Iterator[tuple[Path, float | Range | Prior]]:
        """Every planning value, with its place in this block."""
        for index, percentile in enumerate(self.percentiles):
            yield ("percentiles", index, "time"), percentile.time
        yield from super().values()
        for key in ("coefficients", "p_use", "p_high", "slope", "sigma", "shape", "shape_coefficients"):
            given = getattr(self, key)
            if isinstance(given, list):
                yield from (((key, index), value) for index, value in enumerate(given))
            elif given is not None:
                yield (key,), given
        for number, mode in enumerate(self.modes or []):
            yield from ((("modes", number, "coefficients", i), v) for i, v in enumerate(mode.coefficients or []))

    @property
    def belief(self) -> str:
        """`point`, `ranges` or `prior`. A list of distributions counts as a range."""
        if self.uncertainty:
            return self.uncertainty.form
        return "ranges" if super().belief == "point" and len(self.distributions) > 1 else super().belief

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        spreads = [key for key in ("sigma", "shape", "shape_coefficients") if getattr(self, key) is not None]
        if len(spreads) > 1:
            raise InputError(spreads[1], f"repeats {spreads[0]}; give the spread one way")
        statements = ("coefficients", "modes", "p_use", "p_high", "slope", "percentiles", "acceleration")
        lines = [key for key in statements if getattr(self, key) not in (None, [], {})]
        if self.acceleration and len(self.known_stresses) == len(self.acceleration):
            lines.remove("acceleration")
        if len(lines) > 1 and lines[0] in ("coefficients", "modes"):
            raise InputError(lines[1], f"cannot be combined with {lines[0]}; give the life-stress line one way")
        if len(set(self.mode_names)) < len(self.mode_names):
            raise InputError("modes", "two modes have one name; rename one")
        forms = {type(value) for _, value in self.values()}
        if self.uncertainty and (forms - {float} or self.p_use is not None or len(self.distributions) > 1):
            raise InputError("uncertainty", "goes with one distribution and plain numbers for coefficients and spread")
        if Prior in forms and (Range in forms or len(self.distributions) > 1):
            raise InputError("", "mixes priors (best on average) with ranges or a list of distributions (best at "
                             "worst); use one or the other")  # fmt: skip
        return self
