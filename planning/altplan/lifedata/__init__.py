"""Life data as engineers save it: `read_table` reads the cells of a file, `interpret` says what they mean."""

from altplan.lifedata.describing import describe
from altplan.lifedata.interpreting import interpret
from altplan.lifedata.limits import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES
from altplan.lifedata.measurements import Measurements
from altplan.lifedata.measuring import read_measurements
from altplan.lifedata.observations import Observations
from altplan.lifedata.reading import check_read_as, named_words, read_table, table_from_rows
from altplan.lifedata.table import Source, Table

# The names that these limits were released under.
MOST_BYTES, MOST_CELLS, MOST_COLUMNS = MAX_BYTES, MAX_CELLS, MAX_COLUMNS
MOST_ROWS, MOST_UNPACKED_BYTES = MAX_ROWS, MAX_UNPACKED_BYTES

__all__ = [
    "MAX_BYTES",
    "MAX_CELLS",
    "MAX_COLUMNS",
    "MAX_ROWS",
    "MAX_UNPACKED_BYTES",
    "MOST_BYTES",
    "MOST_CELLS",
    "MOST_COLUMNS",
    "MOST_ROWS",
    "MOST_UNPACKED_BYTES",
    "Measurements",
    "Observations",
    "Source",
    "Table",
    "check_read_as",
    "describe",
    "interpret",
    "named_words",
    "read_measurements",
    "read_table",
    "table_from_rows",
]
