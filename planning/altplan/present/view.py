"""What a kind of job shows of its result. The terminal, the page, the report and notebooks all show the same."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from altplan import catalog
from altplan.present.cells import Table
from altplan.present.pictures import Picture
from altplan.present.use import phases_table
from altplan.request import parse_scenario
from altplan.result import Result, result_from

Shown = TypeVar("Shown", bound=Result)


@dataclass(frozen=True)
class Section:
    """A numbered part of a report that is read from top to bottom."""

    title: str
    text: str = ""
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    points: Sequence[str] = ()


class View(Generic[Shown]):
    """Each kind has a subclass, which `kinds/<kind>/view.py` names as `VIEW`."""

    label: ClassVar[str]
    """The kind, in a few words."""
    leading: ClassVar[tuple[str, ...]] = ("plan",)
    """The tables that hold the answer. They follow the summary, in this order."""
    opens_with_plan: ClassVar[bool] = False
    """Whether the plan is itself the answer, and so comes before the summary."""

    def __init__(self, result: Shown) -> None:
        self.result = result
        self.scenario = parse_scenario(result.scenario)

    @property
    def title(self) -> str:
        """The `label`, or a closer one for this result."""
        return self.label

    def tables(self) -> Iterator[Table]:
        """In reading order. One with no rows is left out."""
        yield from ()

    def pictures(self) -> Iterator[Picture]:
        """In reading order. Nothing is drawn until a picture is asked for its SVG, or saved."""
        yield from ()

    def sections(self) -> list[Section]:
        """For a kind whose page has an order of its own. They hold all its tables, pictures, inputs and assumptions."""
        return []


def view_of(result: Mapping[str, Any]) -> View[Any]:
    return catalog.part_of_kind(result["kind"], "view")(result_from(result))


def tables(result: Mapping[str, Any]) -> list[Table]:
    view = view_of(result)
    phases = [phases_table(view.scenario, view.result.phases)] if view.result.has("phases") else []
    return [table for table in (*view.tables(), *phases) if table.rows]


def pictures(result: Mapping[str, Any]) -> list[Picture]:
    return list(view_of(result).pictures())


def further_warnings(result: Result) -> list[str]:
    """Those that the summary does not already hold. The risks come first."""
    return [warning for warning in result.warnings if warning not in result.summary]


def kind_labels() -> dict[str, str]:
    return {kind: catalog.part_of_kind(kind, "view").label for kind in catalog.KINDS}
