"""Life distributions. A new one is a file beside these and a line in `altplan.catalog`."""

from functools import cache

from altplan import catalog
from altplan.responses.lifetime.distributions.base import Distribution


@cache
def distribution_named(name: str) -> Distribution:
    return catalog.load(catalog.DISTRIBUTIONS, name)()


__all__ = ["Distribution", "distribution_named"]
