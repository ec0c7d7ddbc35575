"""The statements in a `life` block, and whether they fix the life-stress line."""

from collections.abc import Sized

from altplan.errors import InputError
from altplan.request import Life
from altplan.responses.lifetime.planning_values import Line, Path, ShareFailed, Slope
from altplan.stress.terms import Terms


def lines_of(life: Life, terms: Terms, p_at: float | None, field: str) -> list[Line]:
    """One for each failure mode."""
    if life.coefficients:
        require_one_a_term(life.coefficients, terms, f"{field}.coefficients")
        return [_by_coefficients(("coefficients",), terms)]
    if life.modes:
        for index, mode in enumerate(life.modes):
            require_one_a_term(mode.coefficients or [], terms, f"{field}.modes[{index}].coefficients")
        return [_by_coefficients(("modes", index, "coefficients"), terms) for index in range(len(life.modes))]
    return [_by_shares(life, terms, p_at, field)]


def require_one_a_term(values: Sized | None, terms: Terms, field: str) -> None:
    if values is not None and len(values) != len(terms):
        raise InputError(field, f"needs {len(terms)} values, for: {', '.join(terms.names)}")


def _by_coefficients(path: Path, terms: Terms) -> Line:
    return Line(terms, [Slope((*path, column), column) for column in range(len(terms))])


def _by_shares(life: Life, terms: Terms, p_at: float | None, field: str) -> Line:
    key = "p_high" if life.slope is None else "slope"
    paths = [path for path, _ in life.values() if path[0] == key]
    if life.p_use is None or not paths:
        missing = "p_use" if life.p_use is None else "p_high"
        raise InputError(f"{field}.{missing}", "is missing; give p_use and p_high, p_use and slope, or coefficients")
    if len(terms) > 1 + len(terms.axes):
        raise InputError(f"{field}.coefficients", "are required: p_use cannot fix squares or interactions")
    if len(paths) != len(terms.axes):
        raise InputError(f"{field}.{key}", f"needs one value for each of: {', '.join(terms.stress_names)}")
    if p_at is None:
        raise InputError(f"{field}.p_at", "is required where test.duration is not given: p_use is a share by when?")
    shares = [ShareFailed(("p_use",), terms.use, p_at)]
    if key == "slope":
        return Line(terms, [Slope(path, 1 + index) for index, path in enumerate(paths)], shares)
    for index, (path, axis) in enumerate(zip(paths, terms.axes, strict=True)):
        if axis.high == axis.stress.use:
            raise InputError(f"{field}.p_high", "cannot fix a slope where high equals use; give slope or coefficients")
        levels = terms.use.copy()
        levels[index] = axis.high
        shares.append(ShareFailed(path, levels, p_at))
    return Line(terms, [], shares)
