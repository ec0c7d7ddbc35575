"""A later version of the toy studies, which prepares a request for twice as many tasks."""

from tests.service.harness import toy
from tests.service.harness.toy import advance, execute, start, warm

__all__ = ["advance", "execute", "prepare", "start", "warm"]
VERSION = "new"


def prepare(request, table=None):
    prepared = toy.prepare(request, table)
    prepared["toy"]["tasks"] *= 2
    return prepared
