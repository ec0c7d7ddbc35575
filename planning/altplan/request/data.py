"""`data`: where life data are, and how to read them."""

from typing import Annotated, Any

from pydantic import Field

from altplan.request.base import Name, Number, Part
from altplan.request.limits import MAX_GROUPS
from altplan.request.plan import Load

Loads = dict[Name, Load]


class Data(Part):
    file: Annotated[str, Field(min_length=1, max_length=4096)] | None = None
    """CSV or xlsx. Read by the library and the command line only."""
    dataset_id: Name | None = None
    """A data set stored in the service."""
    rows: list[dict[str, Any]] | None = None
    """The rows themselves, each mapping headers to cells."""
    columns: dict[Name, Annotated[str, Field(max_length=200)]] = {}
    """Maps time, status, count, start, end, tested, failed, mode, group and stress names to headers ("": none)."""
    failed_code: Number | Name | None = None
    """The status that means failed, where the status is a number."""
    profile: Loads = {}
    """The stresses that have no column: steps, a ramp or one level, for every row."""
    profiles: Annotated[dict[Name, Loads], Field(max_length=MAX_GROUPS)] = {}
    """The same for each value of the `group` column."""
