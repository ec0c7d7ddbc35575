"""The stages that a study is made of, and how their rounds follow one another.

Stages share `found`, a block of strict JSON to which each adds what it learns. It is the job's checkpoint.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from altplan.rounds import Json, Round


@dataclass(frozen=True)
class Work:
    """What a stage wants done next. With no tasks, the stage is over."""

    tasks: Sequence[Json] = ()
    state: Json = field(default_factory=dict)
    """Handed back with the tasks' outputs."""
    span: tuple[float, float] = (0.0, 1.0)
    """The share of the stage that is done before these tasks, and after them."""
    best: Json | None = None
    swarm: Json | None = None
    """As in a `Round`."""


class Stage(ABC):
    title: str
    """What its tasks do, in words for a progress bar."""
    weight: float = 1.0
    """How long it takes, beside the other stages of its study."""

    @abstractmethod
    def begin(self, found: Json) -> Work:
        """Its first round."""

    @abstractmethod
    def execute(self, task: Json) -> Json:
        """One task, possibly on another machine."""

    @abstractmethod
    def collect(self, found: Json, state: Json, outputs: list[Json]) -> Work:
        """Take in a round's outputs, and give the next round."""


def one_task(*keys: str) -> Callable[[Json], list[Json]]:
    """A single task, which is given these keys of `found`."""
    return lambda found: [{key: found[key] for key in keys}]


def _keep_output(found: Json, outputs: list[Json]) -> None:
    [output] = outputs
    found.update(output)


@dataclass
class OneRound(Stage):
    """By default one task with no arguments, whose output is added to `found`."""

    title: str
    run: Callable[..., Json]
    tasks: Callable[[Json], list[Json]] = field(default_factory=one_task)
    """From `found` to the keyword arguments of each call of `run`."""
    keep: Callable[[Json, list[Json]], None] = _keep_output
    weight: float = 1.0

    def begin(self, found: Json) -> Work:
        return Work(self.tasks(found))

    def execute(self, task: Json) -> Json:
        return self.run(**task)

    def collect(self, found: Json, state: Json, outputs: list[Json]) -> Work:
        self.keep(found, outputs)
        return Work()


@dataclass(frozen=True)
class Pipeline:
    """Runs stages in order. Its methods give None where no stage has work left."""

    stages: Sequence[Stage]

    def start(self) -> Round | None:
        return self._next(0, 0.0, {}, self.stages[0].begin)

    def execute(self, task: Json) -> Json:
        return self.stages[task["stage"]].execute(task["with"])

    def advance(self, state: Json, outputs: list[Json]) -> Round | None:
        """It updates `state["found"]`."""
        index = state["stage"]

        def collect(found: Json) -> Work:
            return self.stages[index].collect(found, state["own"], outputs)

        return self._next(index, state["began_at"], state["found"], collect, is_begun=True)

    def _next(
        self, index: int, began_at: float, found: Json, ask: Callable[[Json], Work], *, is_begun: bool = False
    ) -> Round | None:
        work = ask(found)
        if not work.tasks and is_begun:
            began_at += self._length(index, began_at)
        while not work.tasks:
            index += 1
            if index == len(self.stages):
                return None
            following = self.stages[index].begin(found)
            work = replace(following, best=following.best or work.best, swarm=following.swarm or work.swarm)
        before, after = (min(began_at + share * self._length(index, began_at), 1.0) for share in work.span)
        return Round(
            tasks=[{"stage": index, "with": task} for task in work.tasks],
            state={"stage": index, "began_at": began_at, "found": found, "own": work.state},
            stage=self.stages[index].title,
            progress=before,
            progress_after=after,
            best=work.best,
            swarm=work.swarm,
        )

    def _length(self, index: int, began_at: float) -> float:
        """A stage's share of the job: its part of what remains, so that one with nothing to do takes none."""
        return (1 - began_at) * self.stages[index].weight / sum(stage.weight for stage in self.stages[index:])
