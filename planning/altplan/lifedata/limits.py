"""How much data is accepted."""

from altplan.errors import InputError

MAX_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 160 * 2**20
MAX_ROWS = 500_000
MAX_LEVELS = 50  # that a description lists
MAX_COLUMNS = 256
MAX_CELLS = 5_000_000
MAX_LINES = 2**20  # blank ones too: a spreadsheet may export every row it has
MAX_CELL_LENGTH = 2_000
MAX_COUNT = 10**12  # the sum over all rows stays within 64 bits

SHRINK = "Remove the columns that are not needed, or merge identical rows and give their number in a count column."


def check_size(rows: int, columns: int) -> None:
    for size, most, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > most:
            raise InputError("data", f"The data has more than {most:,} {what}, which is the limit. {SHRINK}")
