"""Frames and paths as the JSON of `data`. Neither pandas nor polars is imported: whoever has a frame has done that."""

import math
import os
import sys
from collections import Counter
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any, Protocol

from altplan.errors import InputError


class Frame(Protocol):
    """A pandas or polars `DataFrame`."""

    @property
    def columns(self) -> Any: ...


def plain_data(data: Any) -> Any:
    """A request's `data`, with any frame as `rows` and any path object as the text of `file`."""
    if isinstance(data, os.PathLike):
        data = {"file": data}
    elif is_frame(data):
        data = {"rows": data}
    if not isinstance(data, Mapping):
        return data
    block = dict(data)
    if isinstance(block.get("file"), os.PathLike):
        block["file"] = os.fspath(block["file"])
    for key in ("as_of", "sheet"):  # YAML reads a sheet called 2025 as a number
        if isinstance(block.get(key), date) or type(block.get(key)) in (int, float):
            block[key] = str(block[key])
    if isinstance(rows := block.get("rows"), list) and any(map(_has_date, rows)):
        block["rows"] = [{key: _cell(value) for key, value in row.items()} if _has_date(row) else row for row in rows]
    if is_frame(block.get("rows")):
        block["rows"] = rows_of_frame(block["rows"])
    return block


def _has_date(row: Any) -> bool:
    return isinstance(row, dict) and any(isinstance(value, date) for value in row.values())


def is_frame(value: Any) -> bool:
    return _is_frame_of("pandas", value) or _is_frame_of("polars", value)


def rows_of_frame(frame: Any) -> list[dict[str, Any]]:
    """The rows in their order, with None for a missing value. Named levels of an index count as columns."""
    if _is_frame_of("pandas", frame):
        columns = _pandas_columns(frame)
    else:
        columns = [(series.name, series.to_list()) for series in frame.get_columns()]
    headers = [header for header, _ in columns]
    for header, count in Counter(headers).items():
        if count > 1:
            raise InputError("", f"the frame has {count} columns named {header!r}; rename or drop all but one")
    cells = [[_cell(value) for value in values] for _, values in columns]
    return [dict(zip(headers, row, strict=True)) for row in zip(*cells, strict=True)]


def _is_frame_of(library: str, value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get(library), "DataFrame", ()))


def _pandas_columns(frame: Any) -> list[tuple[str, list[Any]]]:
    if frame.columns.nlevels > 1:
        raise InputError("", "the frame's columns have several levels; give each column one name")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(level=named)
    return [
        (str(name), [None if missing else value for value, missing in zip(series, series.isna(), strict=True)])
        for name, series in frame.items()
    ]


def _cell(value: Any) -> str | float | None:
    """Dates, durations and the like become text, as they would be in a file."""
    if type(value).__module__ == "numpy" and value.dtype.kind in "biuf":
        value = value.item()
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return str(value)
