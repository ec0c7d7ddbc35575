"""The files that a result can be saved as."""

from collections.abc import Mapping
from typing import Any

from altplan.errors import InputError
from altplan.rounds import Json

MEDIA_TYPES = {
    "report.html": "text/html",
    "run-sheet.html": "text/html",
    "run-sheet.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "run-sheet.csv": "text/csv",
    "data-sheet.csv": "text/csv",
}


def available(result: Mapping[str, Any]) -> list[str]:
    return list(MEDIA_TYPES) if "plan" in result else ["report.html"]


def export(result: Mapping[str, Any], file: str, request: Json | None = None) -> bytes:
    if file not in available(result):
        reason = "this result holds no single plan" if file in MEDIA_TYPES else "is not known"
        raise InputError("file", f"{reason}; use one of: {', '.join(available(result))}")
    # Loaded on first use: matplotlib and openpyxl take a second, which neither `--help` nor a starting API should pay.
    if file.endswith(".html"):
        from altplan.present import html

        return (html.report(result, request) if file == "report.html" else html.run_sheet(result)).encode()
    from altplan.present import sheets
    from altplan.result import result_from

    typed = result_from(result)
    if file == "run-sheet.xlsx":
        return sheets.workbook(typed)
    return sheets.as_csv(sheets.run_sheet(typed) if file == "run-sheet.csv" else sheets.data_sheet(typed))
