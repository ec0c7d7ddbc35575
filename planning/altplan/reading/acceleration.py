"""An `acceleration` block as statements about the line, and whether a set of statements fixes it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import null_space

from altplan.errors import InputError
from altplan.numerics import Array
from altplan.request import Acceleration
from altplan.request.base import path_name
from altplan.stress.acceleration import Exponent, Factor, MissionFactor, Path, Slope, Statement
from altplan.stress.relationships import Power
from altplan.stress.terms import StressVariable, Terms
from altplan.stress.use import Mission, UseConditions

_TOLERANCE = 1e-8


def acceleration_statements(block: Mapping[str, Acceleration], terms: Terms, field: str) -> list[Statement]:
    """`field` names the block that holds `acceleration`."""
    return [_statement(name, given, terms, field) for name, given in block.items()]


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
