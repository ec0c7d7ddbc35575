"""An `acceleration` block as statements about the line, and whether a set of statements fixes it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq

from altplan.errors import InputError
from altplan.figures import figure
from altplan.numerics import Array
from altplan.request import Acceleration
from altplan.request.base import path_name
from altplan.rounds import Json
from altplan.stress.acceleration import Exponent, Factor, MissionFactor, Path, Slope, Statement
from altplan.stress.relationships import Power
from altplan.stress.terms import Axis, StressVariable, Terms
from altplan.stress.use import Mission, UseConditions

_TOLERANCE = 1e-8
_LARGEST_OFFSET = 300.0
"""In ln(life). Exposure is summed as e^offset."""


def terms_of(
    axes: Sequence[Axis], pairs: Sequence[tuple[str, str]], block: Mapping[str, Acceleration], field: str
) -> Terms:
    """The terms to estimate, with what the `block` gives as known in their offset."""
    every = Terms(axes, pairs)
    known = {name: _known_coefficient(name, given, every, field) for name, given in block.items() if given.known}
    return Terms(axes, pairs, known) if known else every


def _known_coefficient(name: str, given: Acceleration, terms: Terms, field: str) -> float:
    index, where = terms.stress_names.index(name), f"{field}.acceleration.{name}"
    value, axis, column = given.value, terms.axes[index], terms.column_of(index)
    if not isinstance(value, float):
        message = "is known, so it must be a plain number; to see what a wrong one does, use sensitivity"
        raise InputError(f"{where}.{given.key}", message)
    if column is None:
        cause = (
            "is not a category of two words"
            if len(axis.stress.words) not in (0, 2)
            else "has a square or an interaction"
        )
        raise InputError(f"{where}.known", f"needs one coefficient to hold, and {name} {cause}")
    statement = _statement(name, given, terms, field)
    if isinstance(statement, Slope):
        coefficient = float(statement.coefficient(np.array(value)))
    else:
        coefficient = _coefficient_for(value, statement, terms, index, f"{where}.factor")
    if np.abs(axis.offset(np.array([axis.low, axis.high, axis.stress.use]), coefficient)).max() > _LARGEST_OFFSET:
        message = f"is too large to compute with; check its unit, or measure {name} from an origin nearer to its levels"
        raise InputError(f"{where}.{given.key}", message)
    return coefficient


def _coefficient_for(factor: float, statement: Statement, terms: Terms, index: int, field: str) -> float:
    """Of the stress at `index`, which has one term."""
    if factor <= 0:
        raise InputError(field, "must be above 0")
    column = terms.column_of(index) or 0
    line, value = terms.from_user[column], np.array([factor])
    if isinstance(statement, Factor):
        return float(statement.fixed_value(value, terms)[0] / (line @ statement.contrast(terms)))
    assert isinstance(statement, MissionFactor)
    other_way = f"give {usual_key(terms.axes[index].stress)}"
    if np.ptp(np.delete(statement.use.levels, index, axis=1), axis=0).any():
        raise InputError(field, f"depends on the mission's other stresses, so it cannot be held alone; {other_way}")

    def miss(coefficient: float) -> float:
        return float(statement.miss(value, coefficient * line[None], terms)[0][0])

    reach = _LARGEST_OFFSET / abs(line[column])
    ends = [end for end in (-reach, reach) if miss(0.0) * miss(end) <= 0]
    if len(ends) != 1 and miss(0.0):
        raise InputError(field, f"does not fix one slope on this mission; {other_way}")
    return float(brentq(miss, 0.0, ends[0]))


def known_block(terms: Terms) -> Json:
    """The known values as an `acceleration` block. None is a `factor`, which would change its meaning with `high`."""
    block: Json = {}
    for name, coefficient in terms.known.items():
        key = usual_key(terms.axes[terms.stress_names.index(name)].stress)
        block[name] = {key: -coefficient if key == "exponent" else coefficient, "known": True}
    return block


def known_warnings(terms: Terms) -> list[str]:
    """What rides on each known value, since no interval shows it."""
    warnings = []
    for name, coefficient in terms.known.items():
        axis = terms.axes[terms.stress_names.index(name)]
        at_use, *ends = axis.stress.relationship.transform(np.array([axis.stress.use, axis.low, axis.high]))
        factor = np.exp(0.1 * abs(coefficient) * np.abs(np.array(ends) - at_use).max())
        warning = f"The acceleration by {name} is taken as known, so intervals leave out any error in it"
        if factor > 1.005:
            value = usual_key(axis.stress).replace("_", " ")
            warning += f": with its {value} 10% wrong, the life at use is wrong by a factor of up to {figure(factor)}"
        warnings.append(f"{warning}.")
    return warnings


def acceleration_statements(block: Mapping[str, Acceleration], terms: Terms, field: str) -> list[Statement]:
    """Of the stresses whose effect is estimated. `field` names the block that holds `acceleration`."""
    return [_statement(name, given, terms, field) for name, given in block.items() if not given.known]


def _statement(name: str, given: Acceleration, terms: Terms, field: str) -> Statement:
    index, path = terms.stress_names.index(name), ("acceleration", name, given.key)
    stress, where = terms.axes[index].stress, f"{field}.{path_name(path)}"
    if len(stress.words) > 2:
        raise InputError(where, f"is not one number for {len(stress.words)} words; give a life at each, in percentiles")
    if given.key == "factor":
        return _factor(path, index, terms, where)
    if given.key not in (usual_key(stress), "coefficient"):
        label = stress.relationship.label
        raise InputError(where, f"does not apply under the {label} relationship; give {usual_key(stress)} or factor")
    column = terms.column_of(index)
    if column is None:
        raise InputError(where, f"is not one number where {name} has a square or an interaction; give factor, or lives")
    return Exponent(path, column) if given.key == "exponent" else Slope(path, column)


def _factor(path: Path, index: int, terms: Terms, field: str) -> Statement:
    use, harsher = terms.stated_at({}), at_high(terms, [index], field)
    linked = [other for term in terms.factors if index in term for other in term]
    if not np.ptp(use.levels[:, [index, *linked]], axis=0).any():
        levels = terms.use.copy()
        levels[index] = harsher.levels[0, index]
        return Factor(path, levels)
    if not (isinstance(use, Mission) and isinstance(harsher, Mission)):
        usual = usual_key(terms.axes[index].stress)
        message = f"is not one number for a fleet, whose parts each have their own; give {usual}, or the stresses' use"
        raise InputError(field, message)
    return MissionFactor(path, use, harsher)


def usual_key(stress: StressVariable) -> str:
    """The way in which engineers state its effect."""
    if stress.relationship.is_thermal:
        return "activation_energy"
    return "exponent" if isinstance(stress.relationship, Power) else "coefficient"


def at_high(terms: Terms, stresses: Sequence[int], field: str) -> UseConditions:
    """These stresses at their highest, and the others at use."""
    highs, use = {}, terms.stated_at({})
    for index in stresses:
        stress = terms.axes[index].stress
        if len(stress.words) > 2:
            raise InputError(field, f"{stress.name} has no highest level; give a life at each word, in percentiles")
        if stress.high is None:
            raise InputError(field, f"refers to the highest level of {stress.name}; give that stress a high")
        if (use.levels[:, index] == stress.high).all():
            raise InputError(field, "cannot fix a slope where high equals use; give the acceleration another way")
        highs[index] = stress.high
    return terms.stated_at(highs)


def first_repeat(statements: Sequence[Statement], terms: Terms) -> tuple[int, list[int]] | None:
    """The first statement that earlier ones already fix, and those earlier ones."""
    contrasts = _contrasts(statements, terms)
    for index in range(1, len(statements)):
        weights, *_ = np.linalg.lstsq(contrasts[:index].T, contrasts[index])
        if np.linalg.norm(weights @ contrasts[:index] - contrasts[index]) < _TOLERANCE:
            return index, np.flatnonzero(np.abs(weights) > _TOLERANCE).tolist()
    return None


def what_is_open(statements: Sequence[Statement], terms: Terms) -> list[str]:
    """What the statements leave open, each with a way to give it."""
    free = null_space(_contrasts(statements, terms), rcond=_TOLERANCE) if statements else np.eye(len(terms))

    def is_open(contrast: Array) -> bool:
        return bool(np.linalg.norm(contrast @ free) > 1e-6 * np.linalg.norm(contrast))

    missing = []
    if all(
        isinstance(each, Factor | MissionFactor) or (isinstance(each, Slope) and each.column > 0) for each in statements
    ):
        missing.append("the life (give one under percentiles, or p_use or p_high)")
    for index, axis in enumerate(terms.axes):
        name, columns = axis.stress.name, [column for column, term in enumerate(terms.factors) if index in term]
        if any(is_open(terms.to_user[:, column]) for column in columns):
            cure = f"acceleration.{name}.{usual_key(axis.stress)}, or a life at another level"
            if len(columns) > 1:
                cure = "lives at more settings, or coefficients"
            if axis.stress.words:
                cure = f"a life in percentiles at each of: {', '.join(axis.stress.words)}"
            missing.append(f"the effect of {name} (give {cure})")
    return missing


def _contrasts(statements: Sequence[Statement], terms: Terms) -> Array:
    """One a row, of length 1."""
    contrasts = np.array([statement.contrast(terms) for statement in statements])
    return contrasts / np.linalg.norm(contrasts, axis=-1, keepdims=True)
