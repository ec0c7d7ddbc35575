"""`data`: where life data are, and how to read them."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from altplan.limits import MAX_GROUPS
from altplan.request.base import Name, Number, Part, parts_in
from altplan.request.frames import plain_data
from altplan.request.plan import Load

Loads = dict[Name, Load]


class Data(Part):
    """Life data. In Python, a pandas or polars frame, or a `Path`, may stand for the whole block."""

    file: Annotated[str, Field(min_length=1, max_length=4096)] | None = None
    """CSV or a workbook. Read by the library and the command line only."""
    dataset_id: Name | None = None
    """A data set stored in the service."""
    rows: list[dict[str, Any]] | None = None
    """The rows themselves, each mapping headers to cells. In Python, a pandas or polars frame too."""
    columns: dict[Name, Annotated[str, Field(max_length=200)]] = {}
    """Maps roles (time, status, count, start, end, value, unit and so on) and stresses to headers ("": none)."""
    failed_code: Number | Name | None = None
    """The status that means failed, where the status is a number."""
    layout: Literal["one_shot", "readouts", "cumulative"] | None = None
    """What a table of counts holds, where it could be more than one of these."""
    as_of: Name | None = None
    """The date on which the units with no end date were still running, such as 2025-03-31 14:30."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where the file's dates leave it open."""
    sheet: Name | None = None
    """The sheet of a workbook. By default, the one that looks most like life data."""
    encoding: Name | None = None
    """The encoding of a text file, such as cp1250 or gbk. By default it is inferred."""
    profile: Loads = {}
    """The stresses that have no column: steps, a ramp or one level, for every row."""
    profiles: Annotated[dict[Name, Loads], Field(max_length=MAX_GROUPS)] = {}
    """The same for each value of the `group` column."""

    @property
    def has_changing_stress(self) -> bool:
        return any(part.has_changing_stress for part in parts_in([self.profile, self.profiles]))

    @model_validator(mode="before")
    @classmethod
    def _from_frame_or_path(cls, given: Any) -> Any:
        return plain_data(given)
