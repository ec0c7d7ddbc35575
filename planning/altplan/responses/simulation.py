"""Draw tests of a plan, fit each, and say how far the estimates of the target fall from the truth."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Mask
from altplan.numerics.journal import spend
from altplan.responses.base import Estimates, Model, Sampler
from altplan.stress.profiles import Design

_UNITS_AT_ONCE = 2**18
_WILDEST = 100.0
"""On the working scale. Capping an error of e^100 keeps its fourth power finite and changes no conclusion."""


class Outcomes(NamedTuple):
    """By replicate. Where a test has no estimate, its errors are 0 and it is not covered."""

    fitted: Mask
    working_errors: Array
    errors: Array
    """On the user's scale, in units of `Simulator.unit`."""
    covered: Mask


class Simulator:
    """Data come from `truth`, and are fitted by models of the form of `fitted`."""

    def __init__(self, fitted: Model, truth: Model) -> None:
        self.fitted, self.truth, self.target = fitted, truth, fitted.target
        self.true_value = truth.target.value(truth.values)
        self.unit = float(self.target.link_derivative(self.true_value)[0])

    def sampler(self, design: Design) -> Sampler:
        return self.fitted.response.simulate(self.fitted.values, self.truth, design)

    def effort(self, design: Design) -> float:
        """Roughly the seconds that a replicate takes, by formula."""
        return self.sampler(design).effort

    def allowance(self, design: Design) -> float:
        """The seconds that a replicate counts for in a budget of time."""
        return self.sampler(design).allowance

    def blocks(self, design: Design, key: int, first: int, replicates: int) -> Iterator[Outcomes]:
        """The outcomes, a few replicates at a time, so that memory does not grow with their number."""
        sampler = self.sampler(design)
        at_once = max(1, int(_UNITS_AT_ONCE / design.units.sum() / sampler.bulk))
        # Once glibc has freed an array this large, it keeps each block's memory for the next, with no page faults.
        np.empty(8 * _UNITS_AT_ONCE)
        for start in range(first, first + replicates, at_once):
            count = min(at_once, first + replicates - start)
            spend(count * sampler.effort)
            yield self._outcomes(sampler.estimates(key, start, count))

    def outcomes(self, design: Design, key: int, first: int, replicates: int) -> Outcomes:
        return Outcomes._make(map(np.concatenate, zip(*self.blocks(design, key, first, replicates), strict=True)))

    def _outcomes(self, estimates: Estimates) -> Outcomes:
        (parameters, covariance, found), form, target = estimates, self.fitted.values, self.target
        parameters[~found] = form.parameters
        with np.errstate(all="ignore"):  # a wild estimate may have no finite target; it then counts as unfit
            working, gradient = target.working(form.with_parameters(parameters))
            variance = np.einsum("ri,ri->r", np.einsum("rij,rj->ri", covariance, gradient), gradient)
        found &= np.isfinite(working) & np.isfinite(variance)
        missed = np.where(found, np.clip(working - self.true_value, -_WILDEST, _WILDEST), 0.0)
        errors = (target.link.reported(self.true_value + missed) - target.link.reported(self.true_value)) / self.unit
        return Outcomes(found, missed, errors, found & target.covers(missed, variance))
