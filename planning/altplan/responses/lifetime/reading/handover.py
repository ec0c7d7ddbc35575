"""A fit as an engineer's planning values: one life, an activation energy or exponent for each stress, and a shape.

The life is the one that the data know best. Its estimate is then uncorrelated with the slopes and the spread, so a
range on each loses little of their joint uncertainty. A life at use would be almost a function of the slopes.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from altplan.figures import tidy
from altplan.limits import MAX_UNCERTAIN_VALUES
from altplan.numerics import Array
from altplan.reading.acceleration import known_block, usual_key
from altplan.request import Scenario
from altplan.responses.base import Model
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.reading.values import scale_of
from altplan.rounds import Json
from altplan.stress.acceleration import Path
from altplan.stress.terms import Axis, Terms

_SHARES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
_CONFIDENCE = 0.9
_MAX_CORRELATION = 0.7
"""Beyond this, separate ranges would reach far outside what the data allow."""
_STEP = 1e-4
_SWEEPS = 3


@dataclass(frozen=True)
class Handover:
    scenario: Scenario
    model: Model
    """At the estimates."""
    covariance: Array
    """Of its parameters."""

    @property
    def terms(self) -> Terms:
        return self.model.response.terms

    @property
    def is_possible(self) -> bool:
        """Whether there is one line and one spread, and a single number says how each stress acts."""
        lives, terms = self.model.values, self.terms
        named = any(stress.is_category for stress in self.scenario.stresses)
        simple = all(terms.column_of(index) is not None for index in terms.estimated)
        return simple and not (named or self.scenario.lifetime.modes or lives.shape_varies)

    def blocks(self, joint: Json) -> Json:
        """`point`, `prior` and `ranges`. `joint` has the same three as coefficients, whose covariance still applies."""
        values = self._values
        point = self._block({path: float(own[0]) for path, own in values.items()})
        found = {form: point | {"uncertainty": joint[form]["uncertainty"]} for form in ("prior", "ranges")}
        return {"point": point, **found, "ranges": self._separate_ranges() or found["ranges"]}

    def _separate_ranges(self) -> Json | None:
        """The Wald interval of each value, unless they are too correlated, too many or too wide to stand alone."""
        ranges: dict[Path, float | Json] = {}
        directions = []
        for path, own in self._values.items():
            scale = scale_of(path)
            even = scale.forward(own)
            deviations = _deviations(even)
            if not (error := np.linalg.norm(deviations)):
                ranges[path] = float(own[0])
                continue
            low, high = scale.back(even[0] + ndtri((1 + _CONFIDENCE) / 2) * error * np.array([-1, 1])).tolist()
            if not scale.least <= low <= high <= scale.most:
                return None
            ranges[path] = {"min": low, "max": high, "best": float(own[0])}
            directions.append(deviations / error)
        correlations = np.array(directions) @ np.transpose(directions) - np.eye(len(directions))
        if len(directions) > MAX_UNCERTAIN_VALUES or np.abs(correlations).max() > _MAX_CORRELATION:
            return None
        return self._block(ranges)

    def _block(self, values: dict[Path, float | Json]) -> Json:
        life, (share, levels) = self.scenario.lifetime, self._best_known_life
        setting = dict(zip(self.terms.stress_names, map(tidy, levels), strict=True))
        block: Json = {"distribution": life.distributions[0]}
        block |= {str(path[0]): value for path, value in values.items() if len(path) == 1}
        if life.shape_known:
            block["shape_known"] = True
        percentile = {"quantile": share, "time": values["percentiles", 0, "time"]}
        block["percentiles"] = [percentile | ({"stress": setting} if setting else {})]
        acceleration = known_block(self.terms)
        acceleration |= {
            str(path[1]): {str(path[2]): value} for path, value in values.items() if path[0] == "acceleration"
        }
        return block | ({"acceleration": acceleration} if acceleration else {})

    @cached_property
    def _values(self) -> dict[Path, Array]:
        """Each planning value, under each of the `_neighbours`."""
        lives, terms, (share, levels) = self._neighbours, self.terms, self._best_known_life
        log_life = self.model.response.log_lives(lives, levels[None], share)[:, 0]
        values: dict[Path, Array] = {("percentiles", 0, "time"): np.exp(log_life)}
        slopes = lives.coefficients[:, 0] @ terms.to_user
        for index in terms.estimated:
            stress = terms.axes[index].stress
            key, slope = usual_key(stress), slopes[:, terms.column_of(index)]
            values["acceleration", stress.name, key] = -slope if key == "exponent" else slope
        if signs := lives.distribution.spread_keys:
            key = "shape" if "shape" in signs else "sigma"
            values[key,] = np.exp(signs[key] * lives.spread[:, 0])
        return values

    @cached_property
    def _neighbours(self) -> LifeModelBatch:
        """The estimates, then a small step along each independent direction of their error."""
        variances, directions = np.linalg.eigh(self.covariance)
        steps = _STEP * (directions * np.sqrt(np.maximum(variances, 0))).T
        lives = self.model.values
        return lives.with_parameters(lives.parameters + np.vstack([np.zeros(len(steps)), steps]))

    @cached_property
    def _best_known_life(self) -> tuple[float, Array]:
        """The share failed and the round setting at which the estimate of ln(life) has the least variance."""
        shares = _SHARES if self.model.values.estimated else (0.1,)  # with a known spread, all are known alike
        found = [(share, self._best_setting(share)) for share in shares]
        return min(found, key=lambda each: self._variances(each[1][None], each[0])[0])

    def _best_setting(self, share: float) -> Array:
        levels = self.terms.use.astype(float)  # where a known stress stays, for its level costs no precision
        for index in self.terms.estimated * _SWEEPS:
            own = _round_levels(self.terms.axes[index])
            settings = np.tile(levels, (len(own), 1))
            settings[:, index] = own
            levels = settings[self._variances(settings, share).argmin()]
        return levels

    def _variances(self, settings: Array, share: float) -> Array:
        return (_deviations(self.model.response.log_lives(self._neighbours, settings, share)) ** 2).sum(axis=0)


def _deviations(values: Array) -> Array:
    """How far a quantity moves with one standard error in each direction, from its values under the neighbours."""
    return (values[1:] - values[0]) / _STEP


def _round_levels(axis: Axis) -> Array:
    """Twenty or more across the range."""
    if axis.high <= axis.low:
        return np.array([axis.low])
    step = 10.0 ** math.floor(math.log10((axis.high - axis.low) / 20))
    return step * np.arange(math.ceil(axis.low / step), math.floor(axis.high / step) + 1, dtype=np.float64)
