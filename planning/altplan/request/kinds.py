"""The kinds of request. Declaring one here registers it; its study is the module of that name in `altplan.studies`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from altplan import catalog
from altplan.errors import InputError
from altplan.request.base import Fraction, Name, NotNegative, Number, Part, Positive, Whole, one_of
from altplan.request.life import Life
from altplan.request.limits import MAX_GENERATIONS, MAX_GROUPS, MAX_POPULATION, MAX_REPLICATES, MAX_UNITS
from altplan.request.plan import Load, Plan
from altplan.request.scenario import Scenario, Test, Units

Replicates = Annotated[Whole, Field(ge=0, le=MAX_REPLICATES)]
CriterionName = Annotated[str, Field(json_schema_extra={"enum": [*catalog.CRITERIA]}), one_of(catalog.CRITERIA)]


class Request(Part):
    kind: str
    scenario: Scenario
    seed: Annotated[Whole, Field(ge=0, lt=2**53)] | None = None
    """Makes the result repeatable. Default: a random one, which the result reports."""


class SpaceFilling(Part):
    weight: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """Of the determinant; the rest goes to the distance between runs."""
    p: Annotated[Number, Field(ge=1, le=100)] = 15
    """The higher, the more the closest pair of runs alone counts."""
    q: Annotated[Number, Field(ge=1, le=10)] = 1
    """1 for rectangular distance, 2 for Euclidean."""


class CriterionRequest(Request):
    """A request in which plans are judged by a criterion."""

    criterion: CriterionName = "variance"
    space_filling: SpaceFilling = SpaceFilling()


class Search(Part):
    algorithm: Literal["auto", "particle_swarm", "differential_evolution", "annealing"] = "auto"
    population: Annotated[Whole, Field(ge=4, le=MAX_POPULATION)] | None = None
    """Particles an island, members of the population, or swaps tried at each step of annealing."""
    generations: Annotated[Whole, Field(ge=1, le=MAX_GENERATIONS)] | None = None


class Optimize(CriterionRequest):
    """The best plan."""

    kind: Literal["optimize"] = "optimize"
    search: Search = Search()
    replicates: Replicates | None = None
    """Simulated tests: per candidate under `rmse`; otherwise, in a check of the plan that is found."""
    max_unfit_share: Fraction = 0.01
    """Under `rmse`, the most simulated tests that may have no estimate."""


class Evaluate(CriterionRequest):
    """The metrics of a given plan."""

    kind: Literal["evaluate"] = "evaluate"
    plan: Plan
    replicates: Replicates | None = None


class Simulate(Request):
    """The Monte Carlo metrics of a given plan."""

    kind: Literal["simulate"] = "simulate"
    plan: Plan
    replicates: Annotated[Replicates, Field(ge=2)] = 10_000
    truth: Life | None = None
    """Generates the data. Default: the scenario's life, which is the one fitted either way."""


class Goal(Part):
    standard_error: Positive | None = None
    variance: Positive | None = None
    bounds_ratio: Annotated[Number, Field(gt=1)] | None = None
    equivalent_to: Plan | None = None
    """A plan whose precision is to be matched."""
    tolerance: Annotated[NotNegative, Field(le=1)] = 0
    """The share by which the variance, or the resource that is held, may exceed that plan's."""
    tolerance_on: Literal["precision", "resource"] = "precision"

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if len(self.given("standard_error", "variance", "bounds_ratio", "equivalent_to")) != 1:
            raise InputError("", "give exactly one of standard_error, variance, bounds_ratio and equivalent_to")
        if self.tolerance and not self.equivalent_to:
            raise InputError("tolerance", "applies only with equivalent_to")
        return self


class Size(CriterionRequest):
    """The smallest plan that meets a goal."""

    kind: Literal["size"] = "size"
    minimize: Literal["units", "duration", "cost"] = "units"
    goal: Goal
    replicates: Replicates | None = None
    """Simulated tests that confirm the plan. Default: 2,000 (ramps: 1,000) with `equivalent_to`, otherwise none."""


class Contender(Part):
    """A plan that is given, stored, or found as the best of a classic form."""

    name: Name | None = None
    plan: Plan | None = None
    plan_id: Name | None = None
    """A plan stored in the service."""
    classic: Literal["optimal", "compromise", "4:2:1", "equal", "equal_failures", "traditional"] | None = None
    life: Life | None = None
    """The planning values that it assumes. Default: the scenario's."""
    test: Test | None = None
    """Keys of the scenario's test to replace when it is planned."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.classic and (self.plan or self.plan_id):
            raise InputError("classic", "cannot be combined with a given or stored plan")
        return self


class Truth(Part):
    name: Name | None = None
    life: Life


class Compare(CriterionRequest):
    """Several plans under one or several truths."""

    kind: Literal["compare"] = "compare"
    plans: Annotated[list[Contender], Field(min_length=1, max_length=32)]
    truths: Annotated[list[Truth], Field(max_length=32)] = []
    """Default: the scenario's life, once for each of its distributions."""
    units: Annotated[list[Units], Field(max_length=16)] = []
    """Test sizes to which every plan is scaled. Default: each plan's own."""
    fitted: Literal["truth", "assumed"] = "truth"
    """Whether simulated data are fitted with the truth's distribution, or with the one that the plan assumed."""
    replicates: Replicates = 10_000


class Sensitivity(CriterionRequest):
    """What wrong planning values cost."""

    kind: Literal["sensitivity"] = "sensitivity"
    percentages: Annotated[list[Annotated[Number, Field(gt=-100, le=10_000)]], Field(min_length=1, max_length=41)] = [
        -10.0,
        10.0,
    ]
    values: Annotated[list[Name], Field(max_length=64)] = []
    """The planning values to move, such as `sigma` or `coefficients[1]`. Default: all."""
    grid: bool = False
    """Move them in every combination, not one at a time."""
    plan: Plan | None = None
    """The plan that is kept. Default: the best for the scenario."""


class Pareto(CriterionRequest):
    """The front of precision against a resource."""

    kind: Literal["pareto"] = "pareto"
    against: Literal["failures", "duration", "cost"] = "failures"
    points: Annotated[Whole, Field(ge=2, le=200)] = 10
    down_to: Fraction = 0.2
    """The least resource to try, as a share of what the best plan uses."""


Loads = dict[Name, Load]


class Data(Part):
    file: Annotated[str, Field(min_length=1, max_length=4096)] | None = None
    """CSV or xlsx. Read by the library and the command line only."""
    dataset_id: Name | None = None
    """A data set stored in the service."""
    rows: list[dict[str, Any]] | None = None
    """The rows themselves, each mapping headers to cells."""
    columns: dict[Name, Annotated[str, Field(max_length=200)]] = {}
    """Maps time, status, count, start, end, tested, failed, mode, group and stress names to headers ("": none)."""
    failed_code: Number | Name | None = None
    """The status that means failed, where the status is a number."""
    profile: Loads = {}
    """The stresses that have no column: steps, a ramp or one level, for every row."""
    profiles: Annotated[dict[Name, Loads], Field(max_length=MAX_GROUPS)] = {}
    """The same for each value of the `group` column."""


class Candidate(Part):
    """Another model to fit and rank. What it leaves out is as in the scenario."""

    distribution: Annotated[str, one_of(catalog.DISTRIBUTIONS)] | None = None
    relationships: dict[Name, Literal["linear", "power", "sqrt", "arrhenius"]] = {}
    degrees: dict[Name, Annotated[Whole, Field(ge=1, le=2)]] = {}
    shape_varies: bool | None = None


class Fit(Request):
    """The model that life data support, and the target with its interval."""

    kind: Literal["fit"] = "fit"
    data: Data
    shape_varies: bool | None = None
    """Whether the spread moves with stress. Default: whether the scenario has `shape_coefficients`."""
    candidates: Annotated[list[Candidate], Field(max_length=32)] = []


class Remaining(Part):
    units: Annotated[Whole, Field(ge=0, le=MAX_UNITS)] | None = None
    """Not yet on test. Default: `test.units` less the units in the data."""
    duration: NotNegative | None = None
    """Default: `test.duration` less the longest time in the data."""
    budget: NotNegative | None = None
    """For the new units. Default: `test.budget` less what the units in the data cost, to their end."""


class Replan(Request):
    """The best use of what remains, given the data so far."""

    kind: Literal["replan"] = "replan"
    data: Data
    remaining: Remaining = Remaining()
    survivors: Literal["running", "removed"] = "running"
    """Whether the survivors in the data are still on test. Those at a removal time or at `test.duration` never are."""
    previous_plan: Plan | None = None
    goal: Goal | None = None


REQUESTS: dict[str, type[Request]] = {
    kind.model_fields["kind"].default: kind
    for kind in (Optimize, Evaluate, Simulate, Size, Compare, Sensitivity, Pareto, Fit, Replan)
}
