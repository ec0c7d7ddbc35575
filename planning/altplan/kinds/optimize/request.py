"""The request of `optimize`."""

from typing import Annotated, Literal

from pydantic import Field

from altplan.limits import MAX_GENERATIONS, MAX_POPULATION
from altplan.request.base import Part, Whole
from altplan.request.common import CriterionRequest, GuardedRequest, Replicates


class Search(Part):
    """How the best plan is sought. The defaults suit the problem."""

    algorithm: Literal["auto", "particle_swarm", "differential_evolution", "annealing"] = "auto"
    population: Annotated[Whole, Field(ge=4, le=MAX_POPULATION)] | None = None
    """Particles an island, members of the population, or swaps tried at each step of annealing."""
    generations: Annotated[Whole, Field(ge=1, le=MAX_GENERATIONS)] | None = None


class Optimize(CriterionRequest, GuardedRequest):
    """The best plan."""

    recommends_plan = True

    kind: Literal["optimize"] = "optimize"
    search: Search = Search()
    replicates: Replicates | None = None
    """Simulated tests: per candidate under `rmse`; otherwise, in a check of the plan that is found."""

    @property
    def unfit_cap(self) -> float:
        return self.max_unfit_share or (0.01 if self.criterion == "rmse" else 0.05)


REQUEST = Optimize
