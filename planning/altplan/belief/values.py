"""Planning values: the map from the coordinates of what is uncertain to a response's models."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from altplan.belief.cases import Models
from altplan.belief.uncertain import Uncertain
from altplan.numerics import Array
from altplan.rounds import Json


class PlanningValues(ABC):
    """A point is the index of a distribution, then one coordinate for each of the `axes`."""

    distributions: Sequence[str]
    axes: Sequence[Uncertain]
    names: Sequence[str]
    """Of the axes."""
    field: str
    """Where in the request they were given."""
    reference_time: float | None = None
    """The time to which any shares failed refer."""
    warnings: Sequence[str] = ()

    @abstractmethod
    def models(self, distribution: int, coordinates: Array) -> Models:
        """One for each row of coordinates."""

    @abstractmethod
    def describe(self, point: Array) -> Json:
        """The request's block for one point, in plain numbers."""

    @abstractmethod
    def describe_model(self, models: Models) -> Json:
        """The request's block for the first of any models of this form."""

    @abstractmethod
    def describe_holding(self, models: Models, known: Mapping[str, float | None]) -> Json:
        """The same, with these stresses known and no others: each at the coefficient given, or else at its own."""

    @abstractmethod
    def to_dict(self) -> Json:
        """The request's block, with its ranges and priors."""

    def nudged(self, step: float) -> Sequence["PlanningValues"]:
        """For each plain number that is not taken as known: these values, with that one lowered on its even scale."""
        return ()


class JointValues(PlanningValues):
    """Parameters that are uncertain together: those of `centre`, plus coordinates @ `root`."""

    def __init__(self, centre: PlanningValues, root: Array, each_axis: Uncertain) -> None:
        self.centre, self.root = centre, root
        self.distributions, self.field = centre.distributions, centre.field
        self.reference_time, self.warnings = centre.reference_time, centre.warnings
        self.axes = [each_axis] * len(root)
        self.names = [f"direction {index + 1}" for index in range(len(root))]

    def models(self, distribution: int, coordinates: Array) -> Models:
        models = self.centre.models(distribution, np.empty((len(coordinates), 0)))
        return models.with_parameters(models.parameters + coordinates @ self.root)

    def describe(self, point: Array) -> Json:
        return self.describe_model(self.models(0, point[None, 1:]))

    def describe_model(self, models: Models) -> Json:
        return self.centre.describe_model(models)

    def describe_holding(self, models: Models, known: Mapping[str, float | None]) -> Json:
        return self.centre.describe_holding(models, known)

    def to_dict(self) -> Json:
        return self.centre.to_dict()


class Ellipsoid(JointValues):
    """Everything within `radius` standard errors. The unit cube's corners are drawn in to the ball inside it."""

    def __init__(self, centre: PlanningValues, root: Array, each_axis: Uncertain, radius: float) -> None:
        super().__init__(centre, root, each_axis)
        self.radius = radius

    def models(self, distribution: int, coordinates: Array) -> Models:
        cube = 2 * coordinates - 1
        ball = self.radius * cube / np.maximum(np.linalg.norm(cube, axis=1, keepdims=True), 1)
        return super().models(distribution, ball)
