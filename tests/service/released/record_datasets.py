"""Prints data sets as a release stores them. Run once, with that release's `planning` folder on PYTHONPATH."""

import json

from altplan.lifedata import describe, read_table

LIVES = [(100, 900), (100, 1400), (100, 2100), (100, 1750), (130, 200), (130, 340), (130, 410), (130, 520)]
READOUTS = [(100, 250, 30, 1), (100, 500, 29, 3), (100, 1000, 26, 7), (130, 250, 30, 8), (130, 500, 22, 12)]
READOUTS += [(130, 1000, 10, 9)]


def lives(header: str, cells: list[object]) -> str:
    rows = [f"{level},{time},F,{cell}" for (level, time), cell in zip(LIVES, cells * 4, strict=False)]
    return "\n".join([f"temperature,hours,status,{header}", *rows])


FILES = {
    "plain": lives("count", [2, 3]),
    "entry": lives("entry", [0, 150]),
    "weights": lives("Frequencies", [2, 3]),
    "hertz": lives("frequency", [20, 20]),
    "runouts": lives("comment", ["", "RunOut"]).replace(",status", "").replace(",F,", ","),
    "suspended": lives("mode", ["crack", "suspended"]).replace(",status", "").replace(",F,", ","),
    "entry after the end": lives("entry", [5000, 150]),
    "readouts": "\n".join(["temperature,Hours,Sample Size,Failures", *(",".join(map(str, row)) for row in READOUTS)]),
}

if __name__ == "__main__":
    tables = {name: read_table(text.encode(), f"{name}.csv") for name, text in FILES.items()}
    stored = {name: {"content": table.to_json(), "reading": describe(table)} for name, table in tables.items()}
    print(json.dumps(stored))
