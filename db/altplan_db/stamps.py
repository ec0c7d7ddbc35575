"""Each stored task and checkpoint says which version of the studies made it, since no other version can read it.

The version None is that of studies which state none, as the first release's did. What they make is stored bare.
"""

from typing import NamedTuple

from altplan.rounds import Json

_VERSION, _CONTENT = "studies_version", "content"


class Stamped(NamedTuple):
    version: str | None
    content: Json | None


def stamp(content: Json | None, version: str | None) -> Json | None:
    """What to store. The content is wrapped, so that code that knows no stamps fails on it instead of misreading it."""
    if version is None:
        return content
    return {_VERSION: version, _CONTENT: content}


def read(stored: Json | None) -> Stamped:
    if isinstance(stored, dict) and stored.keys() == {_VERSION, _CONTENT}:
        return Stamped(stored[_VERSION], stored[_CONTENT])
    return Stamped(None, stored)
