"""Whether a stored table is read today as it was when it was uploaded."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from altplan.errors import InputError
from altplan.lifedata.cells import quoted
from altplan.lifedata.describing import describe
from altplan.lifedata.headers import ROLES
from altplan.lifedata.observations import Observations
from altplan.lifedata.table import Table

Json = dict[str, Any]


def changes_since_upload(table: Table, settings: Mapping[str, Any], seen: Observations) -> list[str]:
    """A warning, if the reader has changed its mind. What the user has changed since is no news.

    `settings` are the arguments of `describe` that the request gives, and `seen` is what was read with them.
    """
    if table.upload is None or "readings" in table.upload.reading:
        return []
    then, hints = table.upload.reading, table.upload.hints
    now = _described(table, settings)
    as_stored = now if settings == hints else _described(table, hints)
    changes, advice = [], []
    old, new, unprompted = _roles(then), _roles(now), _roles(as_stored)
    is_settled = then.get("units") is not None or "failed_code" in (then.get("needs") or "")
    for role in ROLES if is_settled and now else ():
        was, column = old.get(role), new.get(role)
        if was == column or role in settings.get("columns", {}) or (as_stored and unprompted.get(role) == was):
            continue
        changes.append(f"the {role} is {_named(column)}, and was {_named(was)}")
        advice.append(f"data.columns.{role} to {quoted(was or '')}")
    failed = np.isfinite(seen.end)
    tallies = int(seen.count.sum()), int(seen.count[failed].sum())
    before = then.get("units"), then.get("failures")
    if before[0] is not None and not all(as_stored.get(key) == then[key] for key in ("units", "failures", "censoring")):
        if tallies != before:
            changes.append(
                f"there are {tallies[0]:,} units and {tallies[1]:,} failures, and were {before[0]:,} and {before[1]:,}"
            )
        elif now.get("censoring") not in (None, then["censoring"]):
            changes.append(f"the times are {_kinds(now)}, and were {_kinds(then)}")
    if not changes:
        return []
    if "tested" in old:
        advice.append("data.layout to one_shot")
    elif not advice and "status" not in old and before[1] != tallies[1]:  # survivors were found in another column
        advice.append("data.columns.status to ''")
    cure = (
        f"If the earlier reading was right, set {' and '.join(advice)}."
        if advice
        else "The other warnings say what was read; data.columns and data.failed_code settle it."
    )
    return [f"This data set is read differently than when it was stored: {'; '.join(changes)}. {cure}"]


def _described(table: Table, settings: Mapping[str, Any]) -> Json:
    try:
        return describe(table, **settings)
    except InputError:  # it knows no scenario, so it may refuse what a fit can read
        return {}


def _roles(reading: Mapping[str, Any]) -> dict[str, str]:
    return {column["role"]: column["header"] for column in reversed(reading.get("columns", []))}


def _named(header: str | None) -> str:
    return "in no column" if header is None else f"in the column {quoted(header)}"


def _kinds(reading: Mapping[str, Any]) -> str:
    names = {"exact": "exact", "right": "right-censored", "left": "left-censored", "interval": "in an interval"}
    return ", ".join(f"{count:,} {names[kind]}" for kind, count in reading["censoring"].items() if count)
