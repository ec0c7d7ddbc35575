"""The tabular parts of a result as pandas or polars frames. Neither library is needed until it is asked for."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

from altplan.rounds import Json


class Tabular:
    """A frame has a column for each number or text, named by its path: `units`, `stress.temperature`, `interval[0]`."""

    def _records(self) -> list[Json]:
        """One for each row."""
        raise NotImplementedError

    def to_columns(self) -> dict[str, list[Any]]:
        """The table as a list for each column, in the result's own units. A row that lacks a value has None.

        >>> from altplan.results import Plan
        >>> Plan.of({"groups": [{"stress": {"volts": 5.0}, "units": 30}]}).to_columns()
        {'group': [1], 'stress.volts': [5.0], 'units': [30]}
        """
        rows = [dict(_leaves("", record)) for record in self._records()]
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name) for row in rows] for name in names}

    def to_pandas(self) -> Any:
        """The table as a `pandas.DataFrame`, with the columns of `to_columns`.

        >>> from altplan.results import Plan
        >>> Plan.of({"groups": [{"stress": {"volts": 5.0}, "units": 30}]}).to_pandas()
           group  stress.volts  units
        0      1           5.0     30
        """
        return _library("pandas").DataFrame(self.to_columns())

    def to_polars(self) -> Any:
        """The table as a `polars.DataFrame`, with the columns of `to_columns`.

        >>> from altplan.results import Plan
        >>> Plan.of({"groups": [{"stress": {"volts": 5.0}, "units": 30}]}).to_polars().row(0)
        (1, 5.0, 30)
        """
        return _library("polars").DataFrame(self.to_columns(), strict=False)  # whole numbers may mix with fractions


def _leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(f"{path}.{name}" if path else name, item)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _leaves(f"{path}[{index}]", item)
    else:
        yield path, value


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"to_{name} needs {name}: run `pip install {name}`, or use to_columns") from error
