"""From the arguments of a kind's function to its result."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from altplan.request import Data
from altplan.request.frames import Frame

Model = TypeVar("Model")
Block: TypeAlias = Model | Mapping[str, Any]
"""A block of a request: its typed model, or a dict of its keys."""


DataSource: TypeAlias = Block[Data] | Frame | Sequence[Mapping[str, Any]] | str | os.PathLike[str]


def run_kind(kind: str, arguments: dict[str, Any]) -> Any:
    """Answer the request whose keys are these arguments. One that is None is left out."""
    from altplan.inline import run  # loads the numerical libraries

    data = arguments.get("data")
    if isinstance(data, str):
        arguments = arguments | {"data": {"file": data}}
    elif isinstance(data, list | tuple):
        arguments = arguments | {"data": {"rows": data}}
    return run({**arguments, "kind": kind})
