"""`scenario`: the product, the lab and the question."""

import math
from collections.abc import Sequence
from itertools import pairwise
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, PrivateAttr, Tag, ValidationInfo, field_validator, model_validator

from altplan import catalog
from altplan.errors import InputError
from altplan.limits import (
    MAX_GROUPS,
    MAX_PHASES,
    MAX_SETTINGS,
    MAX_STEPS,
    MAX_STRESSES,
    MAX_TIMES,
    MAX_UNITS,
    MAX_WORDS,
)
from altplan.request.base import (
    Fraction,
    Level,
    Name,
    NotNegative,
    Number,
    Part,
    Positive,
    Share,
    Whole,
    nearest,
    one_of,
)
from altplan.request.degradation import Degradation
from altplan.request.levels import as_number, as_word, place_of
from altplan.request.life import Life, StatedValues, one_or_list
from altplan.request.target import Requirement, Target
from altplan.request.use import FleetPart, Phase, shares_of

if TYPE_CHECKING:
    from altplan.stress.relationships import Relationship

Units = Annotated[Whole, Field(ge=1, le=MAX_UNITS)]
RelationshipName = Annotated[str, one_of(catalog.RELATIONSHIPS)]


class Stress(Part):
    """One stress: how it acts on life, its level in use, and the levels at which it may be tested."""

    name: Name
    unit: Name | None = None
    """Shown beside every level. Arrhenius and Eyring need C, K or F."""
    relationship: RelationshipName
    """ln(life) is linear in S, ln S, √S, 11604.518 / kelvin (Eyring adds −ln kelvin), 1 / S or ln(S / (100 − S)).
    A `category` has words for levels, each with a life of its own."""
    degree: Annotated[Whole, Field(ge=1, le=2)] = 1
    """2 adds the square of that term."""
    use: Level | None = None
    """The level in normal service. It may be left out if each phase of a `mission` or `fleet` gives one."""
    low: Number | None = None
    """The lowest level to test at. Default: `use`, or else the lowest level of the mission or fleet."""
    high: Number | None = None
    """The highest level to test at, below where new failure mechanisms begin."""
    levels: Annotated[list[Level], Field(min_length=1, max_length=MAX_GROUPS)] | None = None
    """The only levels to test at, in place of `low` and `high`. One will do if the acceleration is known.
    A fit takes a category's from the data by default."""
    resolution: Positive | None = None
    """The step to which the chamber can be set."""
    _lowest_in_use: float | None = PrivateAttr(None)

    @property
    def usual(self) -> float:
        """`use`, or else the lowest level of the scenario's mission or fleet. It anchors ranges and pictures."""
        if self.is_category:
            return 0.0  # the code of its use, or of its first word
        level = self._lowest_in_use if self.use is None else self.code(self.use)
        if level is None:
            raise InputError("use", "is required, unless each phase of a mission or fleet gives this stress a level")
        return level

    @property
    def law(self) -> "Relationship":
        """The `relationship`, for this unit."""
        return catalog.load(catalog.RELATIONSHIPS, self.relationship)(self.unit)

    @property
    def to_kelvin(self) -> tuple[float, float] | None:
        """The factor and offset in kelvin = factor × (level + offset)."""
        return resolve_name("altplan.stress.relationships:to_kelvin")(self.unit)

    @property
    def is_category(self) -> bool:
        return self.relationship == "category"

    @property
    def words(self) -> list[str]:
        """Of a category, in the order of their codes: `use`, then the others as they are listed."""
        listed = [str(level) for level in self.levels or []] if self.is_category else []
        if self.use is None:
            return listed
        return sorted(listed, key=lambda word: word.casefold() != str(self.use).casefold())

    @property
    def codes(self) -> list[float]:
        """Those of the fixed `levels`."""
        return [self.code(level) for level in self.levels or []]

    def code(self, level: float | str, field: str = "") -> float:
        """The number that stands for a level: itself, or the place of a word among the `words`."""
        if self.is_category:
            return float(place_of(as_word(level, field), self.words, self.name, field))
        return as_number(level, field)

    def written(self, code: float) -> float | str:
        """The inverse of `code`."""
        return self.words[round(code)] if self.is_category else code

    @property
    def span(self) -> tuple[float, float] | None:
        """The lowest and highest level to test at."""
        if self.levels:
            return min(self.codes), max(self.codes)
        return None if self.high is None else (self.usual if self.low is None else self.low, self.high)

    def fault(self, level: float) -> str | None:
        """Why the relationship has no value at this level, if it has none."""
        return self.law.check_level(level)

    @field_validator("use", "levels", mode="before")
    @classmethod
    def _words_or_numbers(cls, given: Any, info: ValidationInfo) -> Any:
        def read(level: Any) -> Any:
            if info.data.get("relationship", "category") == "category":
                return as_word(level) if isinstance(level, int | float) else level
            return as_number(level) if isinstance(level, str) else level

        return [read(level) for level in given] if isinstance(given, list | tuple) else read(given)

    def _check_category(self) -> None:
        for key in self.given("unit") + [
            key for key in ("low", "high", "resolution") if getattr(self, key) is not None
        ]:
            raise InputError(key, "does not apply to a category, whose levels are words; remove it")
        if self.degree > 1:
            raise InputError("degree", "does not apply to a category, where each word has a life of its own")
        if len({word.casefold() for word in self.words}) < len(self.words):
            raise InputError("levels", "lists a level twice")
        if len(self.words) > MAX_WORDS:
            raise InputError("levels", f"lists more than {MAX_WORDS} words; pool some")
        if self.levels and self.use is not None:
            self.code(self.use, "use")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.is_category:
            self._check_category()
            return self
        if fault := self.law.check_unit():
            raise InputError("unit", fault)
        if self.levels and (self.low is not None or self.high is not None):
            raise InputError("levels", "cannot be combined with low and high; give fixed levels or a range")
        if self.levels and len(set(self.levels)) < len(self.levels):
            raise InputError("levels", "lists a level twice")
        if self.low is not None and self.high is None:
            raise InputError("high", "is required with low")
        named = [("use", self.use), ("low", self.low), ("high", self.high), *(("levels", x) for x in self.levels or [])]
        for field, level in named:
            if level is not None and (fault := self.fault(self.code(level))):
                raise InputError(field, fault)
        if self.use is not None or self.low is not None or self.levels:
            self.require_range("high")
        return self

    def require_range(self, field: str) -> None:
        if self.span and len(self.levels or []) != 1 and self.span[1] - self.span[0] <= 1e-9 * abs(self.span[1]):
            bottom = "low" if self.low is not None else "use (to test below use, give low too)"
            raise InputError(field, f"must be above {bottom}")


class Removal(Part):
    """Survivors that are taken off test before its end."""

    time: Positive
    fraction: Fraction
    """Of the units still running."""


Removals = Annotated[list[Removal], Field(max_length=MAX_STEPS)]


def require_rising(field: str, times: list[float]) -> None:
    if any(later <= earlier for earlier, later in pairwise(times)):
        raise InputError(field, "list the times in rising order, each once")


class OneShot(Part):
    """How devices are inspected where checking destroys them."""

    min_inspections: Annotated[Whole, Field(ge=1, le=MAX_TIMES)] = 1
    """At each level."""
    interval_step: Positive | None = None
    """The time between inspections is a multiple of this. Default: a hundredth of `duration`."""


class Costs(Part):
    """What a test costs, in any one currency."""

    unit: NotNegative = 0
    """Of one test unit."""
    per_time: Annotated[
        Annotated[NotNegative, Tag("<one>")]
        | Annotated[list[NotNegative], Field(min_length=1, max_length=MAX_GROUPS), Tag("<list>")],
        Discriminator(one_or_list),
    ] = 0
    """Of running one group for one unit of time: one number, or one per level."""
    measurement: NotNegative = 0
    """Of measuring the degradation of one unit once."""


Durations = Annotated[
    Annotated[Positive, Tag("<one>")]
    | Annotated[list[Positive], Field(min_length=1, max_length=MAX_GROUPS), Tag("<list>")],
    Discriminator(one_or_list),
]


def as_one_union(schema: dict[str, Any]) -> None:
    """Keeps a plain number where generated clients look for it."""
    schema["anyOf"] = [each for choice in schema["anyOf"] for each in choice.get("oneOf", [choice])]


class Test(Part):
    """What the lab has and allows."""

    __test__ = False

    units: Units | None = None
    """The number of units; with a budget, the most available."""
    duration: Annotated[Durations | None, Field(json_schema_extra=as_one_union)] = None
    """The time at which the test stops; with a budget or one-shot devices, the deadline. None: run to failure.
    A list has one for each fixed level, in the order of `levels`."""
    failures: Units | None = None
    """Stop each group at this many failures (Type II censoring)."""
    removals: Removals = []
    """Times at which a fraction of the survivors is taken off test."""
    readouts: Annotated[list[NotNegative], Field(max_length=MAX_TIMES)] = []
    """Times at which units are checked, where failures are not seen as they happen."""
    one_shot: OneShot | None = None
    """Checking a unit destroys it."""
    loading: Literal["constant", "step", "ramp"] = "constant"
    steps: Annotated[Whole, Field(ge=2, le=MAX_STEPS)] | None = None
    """The number of levels in a step test. Default: 2, or one for each coefficient of the relationship."""
    ramp_start: Number | None = None
    """The level at which a ramp starts. Default: the best."""
    max_ramp_rate: Positive | None = None
    """In stress units per unit of time."""
    groups: Annotated[Whole, Field(ge=1, le=MAX_GROUPS)] | None = None
    """The most stress settings to use; exactly that many under a layout, equal spacing or fixed allocation.
    With `max_units`, the number of chambers."""
    spacing: Literal["free", "equal"] = "free"
    """`equal`: equal steps in the relationship's term, with the top level at `high`."""
    allocation: Annotated[
        Annotated[Literal["free", "equal", "equal_failures", "weighted"], Tag("<one>")]
        | Annotated[list[Positive], Field(min_length=2, max_length=MAX_GROUPS), Tag("<list>")],
        Discriminator(one_or_list),
    ] = "free"
    """How units are shared out. Ratios such as [4, 2, 1] run from the lowest level to the highest."""
    stress_weights: Annotated[list[Positive], Field(max_length=MAX_STRESSES)] = []
    """Under a weighted allocation, how strongly each stress is thought to act. Default: all alike."""
    middle_share: Fraction | None = None
    """The share of the middle one of three groups."""
    layout: Literal["free", "latin_hypercube", "factorial"] = "free"
    min_share: Fraction | None = None
    """Per group, or per inspection."""
    min_units: Units | None = None
    """Per group, or per inspection."""
    max_units: Units | None = None
    """What one chamber holds. Two chambers at one level are two groups."""
    unit_multiple: Units = 1
    """Each group, or inspection, has a multiple of this many units."""
    min_failure_fraction: Share | None = None
    """Expected, per group; in a step test, within the first step."""
    min_failures: Positive | None = None
    """Expected, per group; in a step test, within the first step."""
    max_failures: Positive | None = None
    """Expected, in the whole test: the most units to destroy."""
    costs: Costs | None = None
    budget: Positive | None = None

    @property
    def common_duration(self) -> float | None:
        """The `duration`, unless each level has its own."""
        return None if isinstance(self.duration, list) else self.duration

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        end = max(self.duration) if isinstance(self.duration, list) else self.duration
        for key in ("min_units", "unit_multiple", "failures"):
            if self.max_units and (least := getattr(self, key) or 0) > self.max_units:
                raise InputError("max_units", f"is less than {key}, which puts {least} units in a group")
        for field, times in (("removals", [removal.time for removal in self.removals]), ("readouts", self.readouts)):
            require_rising(field, times)
            if times and end and times[-1] > end:
                raise InputError(field, f"{times[-1]:g} is after the test ends at {end:g}")
        if self.readouts and any(removal.time not in self.readouts for removal in self.removals):
            raise InputError("removals", "survivors are known at readouts only; remove units at readout times")
        if self.budget and not (self.costs and self.costs.given("unit", "per_time", "measurement")):
            raise InputError("costs", "is required with a budget")
        if self.middle_share and (self.allocation != "free" or self.groups not in (None, 3)):
            raise InputError("middle_share", "needs three groups and a free allocation")
        if self.allocation == "weighted" and self.layout == "free":
            raise InputError("allocation", "weighted needs a layout; give ratios such as [4, 2, 1] otherwise")
        if self.stress_weights and self.allocation != "weighted":
            raise InputError("stress_weights", "apply only with allocation: weighted")
        if isinstance(self.allocation, list) and self.groups not in (None, len(self.allocation)):
            raise InputError("allocation", f"has {len(self.allocation)} ratios for {self.groups} groups")
        for field, loading in (("steps", "step"), ("ramp_start", "ramp"), ("max_ramp_rate", "ramp")):
            if self.loading != loading and getattr(self, field) != type(self).model_fields[field].default:
                raise InputError(field, f"applies only with loading: {loading}")
        return self


class Side(Part):
    """The extent of a forbidden box in one stress."""

    min: Number | None = None
    max: Number | None = None


def _target_required(scenario: dict[str, Any]) -> Target:
    requirement = scenario.get("requirement")
    return requirement.target if requirement else Target(mean=True)  # `Scenario` refuses the lack of both


class Scenario(Part):
    """The product, the lab's limits and what the test is to estimate."""

    name: Name | None = None
    time_unit: Name | None = None
    """Shown beside every time."""
    stresses: Annotated[list[Stress], Field(max_length=MAX_STRESSES)]
    """Empty for a test with no acceleration."""
    forbid: Annotated[list[Annotated[dict[Name, Side], Field(min_length=1)]], Field(max_length=32)] = []
    """Boxes of the stress region in which no group may run. Their edges are allowed."""
    life: Life | None = None
    degradation: Degradation | None = None
    """In place of `life`, where wear is measured."""
    test: Test = Test()
    requirement: Requirement | None = None
    target: Target = Field(default_factory=_target_required)
    """Default: the life that the `requirement` is about."""
    mission: Annotated[list[Phase], Field(max_length=MAX_PHASES)] = []
    """In use, every unit passes through all these phases, and their damage adds."""
    fleet: Annotated[list[FleetPart], Field(max_length=MAX_PHASES)] = []
    """In use, each unit lives at one of these settings, and the target is that of the mixture."""

    @property
    def response(self) -> str:
        """The key of the block that states it."""
        return self.given(*catalog.RESPONSES)[0]

    @property
    def stated(self) -> StatedValues:
        """The `life` or the `degradation`."""
        return getattr(self, self.response)

    def stating(self, block: StatedValues) -> Self:
        """This scenario with other planning values, for the same response."""
        return self.model_copy(update={self.response: block})

    @property
    def lifetime(self) -> Life:
        """The `life`, for what has no meaning without one."""
        if self.life is None:
            raise InputError(f"scenario.{self.response}", "cannot be used here, where times to failure are needed")
        return self.life

    @property
    def phases(self) -> Sequence[Phase | FleetPart]:
        """Of the mission or the fleet; none if use is one setting."""
        return self.mission or self.fleet

    @property
    def use_shares(self) -> list[float]:
        """One for each of `use_settings`. They add up to 1."""
        return shares_of(self.phases, "mission" if self.mission else "fleet") or [1.0]

    @property
    def use_settings(self) -> list[dict[str, float | str]]:
        """The level of every stress: in each phase, or at the one setting of use."""
        usual = {stress.name: stress.usual if stress.use is None else stress.use for stress in self.stresses}
        return [usual | phase.stress for phase in self.phases] or [usual]

    @property
    def stress_names(self) -> list[str]:
        return [stress.name for stress in self.stresses]

    @property
    def resolution_keys(self) -> list[str]:
        return [f"scenario.stresses[{index}].resolution" for index in range(len(self.stresses))]

    def check_deadlines(self, field: str) -> None:
        """A list of durations has one for each level of the first stress that has fixed levels, categories aside."""
        if not isinstance(self.test.duration, list):
            return
        stress = next((each for each in self.stresses if each.levels and not each.is_category), None)
        if stress is None or not stress.levels:
            raise InputError(field, "as a list needs a stress with fixed levels; give them, or one duration")
        if len(stress.levels) != len(self.test.duration):
            message = f"needs one number, or one for each of the {len(stress.levels)} levels of {stress.name}"
            raise InputError(field, message)

    def require_stress(self, field: str, name: str) -> None:
        if name not in self.stress_names:
            raise InputError(field, f"{name!r} is not a stress of the scenario; {nearest(name, self.stress_names)}")

    def _check_response(self) -> None:
        if len(self.given(*catalog.RESPONSES)) != 1:
            raise InputError("life", "is required, or degradation in its place; give one of them")
        if self.life and self.test.costs and self.test.costs.measurement:
            raise InputError("test.costs.measurement", "applies only to degradation; add it to the cost of a unit")
        if 0 in self.test.readouts and not self.degradation:
            raise InputError("test.readouts[0]", "should be greater than 0, unless degradation is measured")

    def _check_use(self) -> None:
        """Also tells each stress that has no `use` its lowest level in use."""
        if self.mission and self.fleet:
            raise InputError("fleet", "cannot be combined with mission; give one of them")
        field = "mission" if self.mission else "fleet"
        if self.phases and not self.stresses:
            raise InputError(field, "needs a stress by which its phases differ; add one, or remove it")
        shares_of(self.phases, field)
        for number, phase in enumerate(self.phases):
            for name in phase.stress:
                self.require_stress(f"{field}[{number}].stress", name)
            for stress in self.stresses:
                where = f"{field}[{number}].stress.{stress.name}"
                if stress.name not in phase.stress:
                    if stress.use is None:
                        raise InputError(where, f"is required, since {stress.name} has no use")
                elif stress.is_category and not stress.levels:
                    continue  # until the data have given its words
                elif fault := stress.fault(stress.code(phase.stress[stress.name], where)):
                    raise InputError(where, fault)
        for index, stress in enumerate(self.stresses):
            if stress.use is None:
                if not self.phases:
                    raise InputError(f"stresses[{index}].use", "is required, unless there is a mission or a fleet")
                if stress.is_category:
                    continue
                self.stresses[index] = own = stress.model_copy()
                own._lowest_in_use = min(stress.code(phase.stress[stress.name]) for phase in self.phases)
                own.require_range(f"stresses[{index}].high")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.requirement or "target" in self.model_fields_set):
            raise InputError("target", "is required, unless there is a requirement")
        self._check_response()
        self._check_use()
        if len(set(self.stress_names)) < len(self.stresses):
            raise InputError("stresses", "two stresses have one name; rename one")
        self.check_deadlines("test.duration")
        if len(self.test.stress_weights) not in (0, len(self.stresses)):
            raise InputError("test.stress_weights", f"needs one value for each of: {', '.join(self.stress_names)}")
        if math.prod(len(stress.levels) if stress.levels else 3 for stress in self.stresses) > MAX_SETTINGS:
            raise InputError("stresses", f"their levels make more than {MAX_SETTINGS:,} settings; give ranges instead")
        pairs = self.life.interactions if self.life else []
        for name in self.stated.acceleration:
            self.require_stress(f"{self.response}.acceleration", name)
        for index, stress in enumerate(self.stresses):
            if len(stress.levels or []) == 1 and stress.name not in self.stated.known_stresses:
                message = f"needs at least 2 levels, unless {self.response}.acceleration.{stress.name} is known"
                raise InputError(f"stresses[{index}].levels", message)
        settings = [percentile.stress for percentile in self.life.percentiles] if self.life else []
        for field, groups in (("life.interactions", pairs), ("forbid", self.forbid), ("life.percentiles", settings)):
            for index, names in enumerate(groups):
                for name in names:
                    self.require_stress(f"{field}[{index}]", name)
        for index, box in enumerate(self.forbid):
            for name in (stress.name for stress in self.stresses if stress.is_category and stress.name in box):
                raise InputError(f"forbid[{index}].{name}", "is a category, whose words have no min or max; remove it")
        if any(a == b for a, b in pairs) or len({frozenset(pair) for pair in pairs}) < len(pairs):
            raise InputError("life.interactions", "name two different stresses in each pair, and each pair once")
        return self
