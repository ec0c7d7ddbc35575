"""The answer to a request. Each kind has its own subclass, in `kinds/<kind>/result.py`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from altplan import catalog
from altplan.results import Certificate, IdealPlan, LifeCurve, Metrics, Plan, RatioMap, Simulation
from altplan.results.advice import Guard, HardCase, Risk
from altplan.results.base import Keyed, Rows, key, plain
from altplan.results.use import PhaseShare
from altplan.rounds import Json

if TYPE_CHECKING:
    from altplan.present.pictures import Picture


class Result(Keyed, Mapping[str, Any]):
    """The answer to a request, read by attribute or by key. A notebook shows its tables and plots.

    Parameters
    ----------
    content
        A result's JSON, as the API or `altplan run --json` gives it. It becomes the class of its `kind`.

    A key that this result lacks raises `AttributeError`. Times are in the scenario's `time_unit`.

    >>> result = Result({"kind": "evaluate", "plan": {"groups": [{"stress": {"volts": 5.0}, "units": 30}]}})
    >>> type(result).__name__, result.plan.groups[0].units, result["plan"]["groups"][0]["units"]
    ('EvaluateResult', 30, 30)
    >>> hasattr(result, "simulation")
    False
    """

    kind: str
    summary: str
    """The answer in a sentence or two."""
    risks: list[Risk] = []
    """What may go wrong. Each message is among the warnings too."""
    warnings: list[str]
    assumptions: list[str]
    phases: Rows[PhaseShare] = key()
    """Under a mission or a fleet: what each phase does, by the model of the `life_curves`."""
    scenario: Json
    """As in the request."""
    seed: int
    """With the request, it repeats the result."""
    version: str
    """Of altplan."""

    if TYPE_CHECKING:  # most kinds have these, so an editor completes them on a result of unknown kind
        plan: Plan
        metrics: Metrics

    def __new__(cls, content: Mapping[str, Any] | None = None) -> Self:
        kind = (content or {}).get("kind")
        if cls is Result and isinstance(kind, str) and kind in catalog.KINDS:
            return super().__new__(catalog.part_of_kind(kind, "result"))
        return super().__new__(cls)

    def __init__(self, content: Mapping[str, Any]) -> None:
        self._content = self._typed(content)

    def has(self, attribute: str) -> bool:
        """Whether this result has a key that its kind may lack. Unlike `in`, it raises `KeyError` for a wrong name."""
        return self.declared[attribute].name in self

    def to_dict(self) -> Json:
        """A copy, as the JSON of the API."""
        return plain(self._content)

    def pictures(self) -> dict[str, "Picture"]:
        """By name. Each shows in a notebook, and can `save` itself as PNG, PDF or SVG."""
        from altplan.present.view import pictures

        return {picture.name: picture for picture in pictures(self)}

    def export(self, file: str = "report.html", to: str | Path | None = None) -> Path:
        """Write a file, and return its path.

        Parameters
        ----------
        file
            `report.html`; or, for a result with a plan, `run-sheet.html`, `run-sheet.xlsx`, `run-sheet.csv` or
            `data-sheet.csv`.
        to
            Where to write it. By default under that name, in the current folder.
        """
        from altplan.present.exports import export

        path = Path(to or file)
        path.write_bytes(export(self, file))
        return path

    def _repr_html_(self) -> str:
        from altplan.present.html import notebook

        return notebook(self)

    def __getitem__(self, key: str) -> Any:
        return self._content[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._content)

    def __len__(self) -> int:
        return len(self._content)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._content:
            raise AttributeError(f"this result has no {name!r}")
        return self._content[name]

    def __repr__(self) -> str:
        return f"<Result of {self._content.get('kind')}: {self._content.get('summary')}>"


class KindResult(Result):
    """The base of each kind's result, on which a type checker refuses any attribute that is not declared."""

    if TYPE_CHECKING:
        __getattr__: None  # type: ignore[assignment, misc]


class PlanResult(KindResult):
    """A result that describes one plan."""

    plan: Plan
    metrics: Metrics
    life_curves: list[LifeCurve]
    """Life against each stress."""
    ratio_map: RatioMap = key()
    """Under ranges: the plan's ratio to the locally optimal plan at every case examined."""
    simulation: Simulation = key()
    hard_case: HardCase = key()
    """Under ranges or a prior: the plan, simulated under the values that are hardest for it."""


class FoundPlanResult(PlanResult):
    """A result whose plan was found by a search."""

    criterion: str
    ideal: IdealPlan = key()
    """The plan before rounding. A search by simulation has none."""
    certificate: Certificate = key()
    no_certificate: str = key()
    """In its place, the reason why there is none."""
    guard: Guard = key()
    """If the optimum too often gives no estimate: what was done about it."""


def result_from(content: Mapping[str, Any]) -> Result:
    """A result's JSON as the class of its kind."""
    return content if isinstance(content, KindResult) else Result(content)
