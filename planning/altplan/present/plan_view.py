"""The views of a result that describes one plan, which a kind extends with tables and pictures of its own."""

from collections.abc import Iterator
from typing import TypeVar

from altplan.present.cells import Table
from altplan.present.pictures import Picture, plan, precision, profiles, proof
from altplan.present.tables import guard_table, hard_case_table, metrics_table, plan_table
from altplan.present.view import View
from altplan.result import FoundPlanResult, PlanResult
from altplan.results import Plan
from altplan.wording import percent

Described = TypeVar("Described", bound=PlanResult)
Found = TypeVar("Found", bound=FoundPlanResult)


class PlanView(View[Described]):
    def tables(self) -> Iterator[Table]:
        yield plan_table(self.scenario, self.result.plan)
        yield metrics_table(self.scenario, self.result.metrics, self.criterion(), self.proof())
        if "guard" in self.result:
            yield guard_table(self.scenario, self.result["guard"])
        if self.result.has("hard_case"):
            yield hard_case_table(self.scenario, self.result.hard_case)

    def pictures(self) -> Iterator[Picture]:
        scenario, result = self.scenario, self.result
        yield from plan.timetable(scenario, result.plan)
        yield from profiles.of_plan(scenario, result.plan, self.baseline())
        yield from plan.settings(scenario, result.plan)
        yield from plan.life(scenario, result.life_curves, result.plan)
        if result.has("ratio_map"):
            yield from proof.ratios(scenario, result.ratio_map)

    def criterion(self) -> str | None:
        """What the plan was judged by, if anything."""
        return None

    def proof(self) -> str | None:
        """What is known of the plan's optimality, if anything."""
        return None

    def baseline(self) -> Plan | None:
        """A plan to draw beside this one."""
        return None


class FoundPlanView(PlanView[Found]):
    opens_with_plan = True

    def pictures(self) -> Iterator[Picture]:
        scenario, result = self.scenario, self.result
        yield from super().pictures()
        if result.has("simulation"):
            yield from precision.estimates(scenario, result.simulation)
        if result.has("certificate"):
            yield from proof.certificate(scenario, result.certificate, result.ideal)

    def criterion(self) -> str:
        return self.result.criterion

    def proof(self) -> str:
        if self.result.has("no_certificate"):
            return self.result.no_certificate
        certificate = self.result.certificate
        floor = int(certificate.efficiency_at_least * 1e4 + 1e-6) / 1e4
        return f"at least {percent(floor, 4)} efficient before rounding ({certificate.method})"
