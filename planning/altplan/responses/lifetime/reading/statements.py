"""The statements in a `life` block, and whether they fix the life-stress line."""

from collections.abc import Callable, Iterator, Sequence, Sized

import numpy as np

from altplan.errors import InputError
from altplan.figures import counted, figure
from altplan.reading.acceleration import acceleration_statements, at_high, first_repeat, what_is_open
from altplan.reading.stresses import level_of
from altplan.request import Life
from altplan.request.base import path_name
from altplan.responses.lifetime.planning_values import BLife, Line, MeanTime, ShareFailed
from altplan.responses.lifetime.stated_in_use import UNSOLVED, LineInUse, has_one_solution, life_under
from altplan.stress.acceleration import InUse, Path, Slope, Statement
from altplan.stress.terms import Terms
from altplan.stress.use import UseConditions

_AGREEMENT = 0.01
"""Statements that differ by less than this, on the scale of ln(life), do not conflict."""


def statements_of(life: Life, terms: Terms, p_at: float | None, field: str) -> list[list[Statement]]:
    """Those of each failure mode, however few or many they are."""
    if life.coefficients:
        require_one_a_term(life.coefficients, terms, f"{field}.coefficients")
        return [_coefficients(("coefficients",), terms)]
    if life.modes:
        for index, mode in enumerate(life.modes):
            require_one_a_term(mode.coefficients or [], terms, f"{field}.modes[{index}].coefficients")
        return [_coefficients(("modes", index, "coefficients"), terms) for index in range(len(life.modes))]
    accelerations = acceleration_statements(life.acceleration, terms, field)
    lives = [*_percentiles(life, terms, field), *_shares(life, terms, p_at, field)]
    return [[*accelerations, *_slopes(life, terms, field), *lives]]


def line_of(statements: Sequence[Statement], terms: Terms, middle: Callable[[Statement], float], field: str) -> Line:
    """Refuses too few statements or too many. `middle` gives the value at which one fixes its contrast."""
    if repeat := first_repeat(statements, terms):
        index, earlier = repeat
        raise _repeated(statements[index], [statements[each] for each in earlier], terms, middle, field)
    if (short := len(terms) - len(statements)) > 0:
        needed = "one more statement" if short == 1 else f"{short} more statements"
        raise InputError(field, f"needs {needed}. Still open: {'; '.join(what_is_open(statements, terms))}")
    if not any(isinstance(statement, InUse) for statement in statements):
        return Line(terms, statements)
    if not has_one_solution(statements, terms):
        raise InputError(field, UNSOLVED)
    return LineInUse(terms, statements, field)


def require_one_a_term(values: Sized | None, terms: Terms, field: str) -> None:
    if values is not None and len(values) != len(terms):
        raise InputError(field, f"needs {counted(len(terms), 'value')}, for: {', '.join(terms.names)}")


def _repeated(
    extra: Statement, others: Sequence[Statement], terms: Terms, middle: Callable[[Statement], float], field: str
) -> InputError:
    weights, *_ = np.linalg.lstsq(np.array([each.contrast(terms) for each in others]).T, extra.contrast(terms))
    is_linear = not any(isinstance(each, InUse) for each in (extra, *others))
    gap = abs(weights @ [middle(each) for each in others] - middle(extra)) if is_linear else 0.0
    if isinstance(extra, Slope):
        gap *= 2 * abs(terms.from_user[extra.column, extra.column])  # over the range of the stress
    names = " and ".join(path_name(each.path) for each in others)
    if terms.known:
        names += f" with the known acceleration of {' and '.join(terms.known)}"
    problem = f"is one statement too many: it follows from {names}"
    if not gap < _AGREEMENT:
        problem = f"conflicts with {names}, by a factor of {figure(np.exp(min(gap, 200)))} in life"
    return InputError(f"{field}.{path_name(extra.path)}", f"{problem}; remove one of them")


def _coefficients(path: Path, terms: Terms) -> list[Statement]:
    return [Slope((*path, column), column) for column in range(len(terms))]


def _percentiles(life: Life, terms: Terms, field: str) -> Iterator[Statement]:
    for index, given in enumerate(life.percentiles):
        path, use = ("percentiles", index, "time"), _conditions(given.stress, terms, f"{field}.percentiles[{index}]")
        levels = use.levels[0]
        yield life_under(use, BLife(path, levels, given.quantile) if given.quantile else MeanTime(path, levels))


def _conditions(named: dict[str, float | str], terms: Terms, field: str) -> UseConditions:
    levels = {}
    for name, level in named.items():
        index = terms.stress_names.index(name)
        levels[index] = level_of(terms.axes[index].stress, level, f"{field}.stress.{name}")
    return terms.stated_at(levels)


def _share(path: Path, use: UseConditions, time: float) -> Statement:
    return life_under(use, ShareFailed(path, use.levels[0], time))


def _shares(life: Life, terms: Terms, p_at: float | None, field: str) -> Iterator[Statement]:
    if life.p_use is None and life.p_high is None:
        return
    if p_at is None:
        raise InputError(
            f"{field}.p_at", "is required where test.duration is a list or is not given: a share failed by when?"
        )
    if life.p_use is not None:
        yield _share(("p_use",), terms.stated_at({}), p_at)
    where = f"{field}.p_high"
    if life.p_high is not None and not terms.axes:
        raise InputError(where, "refers to the highest stress, and the scenario has none; give p_use")
    if isinstance(life.p_high, list) or not (life.acceleration or life.slope or life.percentiles):
        is_for_all = isinstance(life.p_high, list) and len(life.p_high) == len(terms.axes)
        stresses = range(len(terms.axes)) if is_for_all else terms.estimated
        for index, path in _one_a_stress(life, "p_high", stresses, terms, field):
            yield _share(path, at_high(terms, [index], where), p_at)
    elif life.p_high is not None:
        raised = [index for index, axis in enumerate(terms.axes) if not axis.stress.words]
        yield _share(("p_high",), at_high(terms, raised, where), p_at)


def _slopes(life: Life, terms: Terms, field: str) -> Iterator[Statement]:
    for index, path in _one_a_stress(life, "slope", terms.estimated, terms, field):
        column = terms.column_of(index)
        if len(terms.axes[index].stress.words) > 2:
            raise InputError(
                f"{field}.slope", "is not one number for several words; give a life at each, in percentiles"
            )
        if column is None:
            raise InputError(f"{field}.slope", "cannot fix squares or interactions; give lives, or coefficients")
        yield Slope(path, column)


def _one_a_stress(life: Life, key: str, stresses: Sequence[int], terms: Terms, field: str) -> list[tuple[int, Path]]:
    paths = [path for path, _ in life.values() if path[0] == key]
    if paths and not stresses:
        raise InputError(f"{field}.{key}", "is for stresses whose effect is estimated, and there are none; remove it")
    if len(paths) not in (0, len(stresses)):
        names = ", ".join(terms.stress_names[index] for index in stresses)
        raise InputError(f"{field}.{key}", f"needs one value for each of: {names}")
    return list(zip(stresses, paths, strict=False))
