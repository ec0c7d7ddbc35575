"""Lets a long solve pause, and go on in another process with the same bits, with no solver written as a state machine.

Work is metered by formula with `spend`. A `step` is a pure function whose result is worth recording. Once a slice of
effort is spent, the solve stops after its next step. It resumes by running again from the top, with each recorded
step returning at once. The calls of `in_branches` are independent branches, which can resume in different processes.

A step's address is its path of calls: `solve0.fork1/3:local_optimum0.` lies in branch 3 of the second fork of the
first `solve`. Outside `run_slice` and `allowance`, all of this does nothing.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from altplan.errors import InputError
from altplan.numerics.exact import decoded, encoded, fingerprint
from altplan.rounds import Json

SLICE = 0.9
"""Seconds of effort after which a task pauses."""
_WORTH_RECORDING, _MOST_UNRECORDED = 2e-3, 0.04
"""A step that takes less than the first is computed again, until such steps of one caller add up to the second."""
_WORTH_A_TASK = 0.15
"""Branches that take less stay together."""

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Value = TypeVar("Value")


class Paused(BaseException):
    """Not an `Exception`, so that no solver catches it."""

    def __init__(self, records: Json, *, is_done: bool = False) -> None:
        self.records = records
        """By address, those that this slice added."""
        self.is_done = is_done
        """Whether the slice's own branch has finished."""
        self.branches: list[str] = []
        """Those that can go on side by side, if it has forked."""


class TooCostly(Exception):
    """The work would overdraw an `allowance`."""


@dataclass
class _Frame:
    """A step that is running."""

    address: str
    calls: dict[str, int] = field(default_factory=dict)
    unrecorded: float = 0.0
    """The effort of its calls that a replay would compute again."""

    def next_address(self, name: str, end: str) -> str:
        number = self.calls.get(name, 0)
        self.calls[name] = number + 1
        return f"{self.address}{name}{number}{end}"


@dataclass
class _Journal:
    records: Json
    branch: str
    added: Json = field(default_factory=dict)
    spent: float = 0.0
    repeated: float = 0.0
    """What was spent in getting back to where the last slice ended."""
    recalled: int = 0
    """The records used so far. A step that uses one was not cheap, however little is left of it."""
    frame: _Frame = field(default_factory=lambda: _Frame(""))

    def call(self, address: str, compute: Callable[[], Any], inputs: Any) -> Any:
        """A recorded result is always the decoded one, so that its arrays are laid out as they will be on replay."""
        record = self.records.get(address)
        if record and record["inputs"] == fingerprint(inputs):
            self.repeated, self.recalled = self.spent, self.recalled + 1
        else:
            outer, before, recalled, refusal, value = self.frame, self.spent, self.recalled, None, None
            self.frame = _Frame(address)
            try:
                value = compute()
            except InputError as error:
                refusal = error.args
            finally:
                self.frame = outer
            effort = self.spent - before
            is_cheap = effort < _WORTH_RECORDING and self.recalled == recalled and not address.endswith(":")
            if is_cheap and outer.unrecorded < _MOST_UNRECORDED:
                outer.unrecorded += effort
                if refusal:
                    raise InputError(*refusal)
                return value
            record = {"inputs": fingerprint(inputs), "value": encoded(value), "refusal": encoded(refusal)}
            self.added[address] = record
            if address != self.branch and address.startswith(self.branch) and self._is_spent:
                raise Paused(self.added)
        if record["refusal"]:
            raise InputError(*decoded(record["refusal"]))
        return decoded(record["value"])

    @property
    def _is_spent(self) -> bool:
        """However long the way back is, at least half of a slice is new work."""
        return _MAY_PAUSE.get() and self.spent >= max(SLICE, 2 * self.repeated)

    def fork(self, function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        fork = self.frame.next_address("fork", "/")

        def call(index: int) -> Any:
            return self.call(f"{fork}{index}:", lambda: function(items[index]), items[index])

        if self.branch.startswith(fork):
            self.repeated = self.spent
            with suppress(InputError):  # it is recorded, for whoever joins the branches
                call(int(self.branch[len(fork) :].partition(":")[0]))
            raise Paused(self.added, is_done=True)
        values, before = list[Any](), self.spent
        left = [f"{fork}{index}:" for index in range(len(items)) if f"{fork}{index}:" not in self.records]
        try:
            for index in range(len(items)):
                values.append(call(index))
        except Paused as pause:
            own = f"{fork}{len(values)}:"
            later = [each for each in left if int(each[len(fork) : -1]) > len(values)]
            if later and self.spent - before >= _WORTH_A_TASK * (len(left) - len(later)):
                pause.branches = (pause.branches or [own] * (own not in self.added)) + later
            raise
        return values


@dataclass
class _Allowance:
    left: float
    is_enforced: bool = False


_JOURNAL: ContextVar[_Journal | None] = ContextVar("journal", default=None)
_ALLOWANCE: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)
_MAY_PAUSE: ContextVar[bool] = ContextVar("may_pause", default=True)


def spend(effort: float) -> None:
    """Count work that is about to be done: roughly its seconds, by a formula. It must never be measured."""
    if journal := _JOURNAL.get():
        journal.spent += effort
    elif (allowed := _ALLOWANCE.get()) and allowed.is_enforced:
        if effort > allowed.left:
            raise TooCostly
        allowed.left -= effort


def step(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Marks a function whose result, or `InputError`, may be recorded in place of calling it again.

    It must change nothing that later work reads, caches aside, and return what `exact.encoded` takes.
    """

    @wraps(function)
    def recorded(*arguments: Arguments.args, **named: Arguments.kwargs) -> Value:
        journal = _JOURNAL.get()
        if journal is None:
            return function(*arguments, **named)
        address, inputs = journal.frame.next_address(function.__name__, "."), (arguments, *named.values())
        return journal.call(address, lambda: function(*arguments, **named), inputs)

    return recorded


def in_branches(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """The function of each item. The calls are steps that do not depend on one another."""
    journal = _JOURNAL.get()
    return journal.fork(function, list(items)) if journal else [function(item) for item in items]


def run_slice(work: Callable[[], Value], records: Json | None = None, branch: str = "") -> Value:
    """The result of the work, if it ends within this slice; or else `Paused` is raised.

    Args:
        records: All that earlier slices of the same work recorded.
        branch: The only one to work on. By default, the whole.
    """
    token = _JOURNAL.set(_Journal(records or {}, branch))
    try:
        return work()
    finally:
        _JOURNAL.reset(token)


def outermost(records: Json) -> Json:
    """Without the records of steps that lie inside another which is recorded."""
    kept, outer = {}, None
    for address in sorted(records):
        if outer is None or not address.startswith(outer):
            kept[outer := address] = records[address]
    return kept


def needed_by(branch: str, records: Json) -> Json:
    """Without the records of the branches that lie beside this one, or beside one that it is in."""
    for end in (index for index, sign in enumerate(branch) if sign == "/"):
        fork, own = branch[: end + 1], branch[: branch.index(":", end) + 1]
        records = {key: record for key, record in records.items() if key.startswith(own) or not key.startswith(fork)}
    return records


def joined(branch: str, pending: list[str]) -> list[str]:
    """The branches to go on with, once this one is done: if it is the last of its fork, the one that forked too."""
    fork = branch[: branch.rfind("/") + 1]
    return pending if any(other.startswith(fork) for other in pending) else [*pending, fork[: fork.rfind(":") + 1]]


@contextmanager
def unpaused() -> Iterator[None]:
    """Where nothing is gained by pausing, this saves the way back to each pause."""
    token = _MAY_PAUSE.set(False)
    try:
        yield
    finally:
        _MAY_PAUSE.reset(token)


@contextmanager
def allowance(effort: float) -> Iterator[None]:
    """Seconds of effort, to be shared by all the calls of `if_affordable` within."""
    token = _ALLOWANCE.set(_Allowance(effort))
    try:
        yield
    finally:
        _ALLOWANCE.reset(token)


def if_affordable(work: Callable[[], object]) -> bool:
    """Whether the work was done. It is dropped where it would overdraw the `allowance`, if there is one."""
    allowed = _ALLOWANCE.get() or _Allowance(0.0)
    was_enforced, allowed.is_enforced = allowed.is_enforced, True
    try:
        work()
    except TooCostly:
        return False
    finally:
        allowed.is_enforced = was_enforced
    return True
