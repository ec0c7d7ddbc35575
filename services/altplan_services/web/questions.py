"""The reader's doubts and questions about a file, as plain choices.

Each of the reader's messages names the keys of `data` that settle it. Here those keys become fields, and the message
speaks of the fields.
"""

import ast
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from flask import abort, current_app, render_template, request
from werkzeug.exceptions import HTTPException

from altplan.errors import InputError
from altplan.rounds import Json
from altplan.wording import capitalized
from altplan_services.web import fields
from altplan_services.web.fields import Choice, Field

ROLE_LABELS = {
    "value": "Measured value",
    "unit": "Name of the unit",
    "time": "Time",
    "status": "Failed or survived",
    "count": "Number of units",
    "start": "Interval start",
    "end": "Interval end",
    "tested": "Number tested",
    "failed": "Number failed",
    "pulled": "Number pulled",
    "mode": "Failure mode",
    "group": "Group",
    "survival": "Time of a survivor",
    "entry": "Age at entry",
}
_NO_COLUMN = Choice("\N{EM DASH}", "There is none")
# fmt: off
_LAYOUTS = (
    Choice("one_shot", "Other units in each row, inspected once"),
    Choice("readouts", "The failures since the readout before"),
    Choice("cumulative", "All the failures so far"),
)
_DATE_ORDERS = (Choice("dmy", "Day, month, year"), Choice("mdy", "Month, day, year"), Choice("ymd", "Year, month, day"))
HINTS = (
    Field("failed_code", "The code that means failed", "If the status is a code: programs disagree on what 1 means.",
          "data.failed_code", "text"),
    Field("as_of", "Still running on", "For units with no end date, such as 2025-03-31 14:30.", "data.as_of", "text"),
    Field("date_order", "Dates are written", path="data.date_order", kind="select",
          choices=(Choice("", "As the file shows"), *_DATE_ORDERS)),
    Field("layout", "A table of counts holds", path="data.layout", kind="select",
          choices=(Choice("", "Tell from its numbers"), *_LAYOUTS)),
)
"""What a data set keeps about its reading, beside the columns."""
FILE_OPTIONS = (
    Field("sheet", "Sheet", "Of a workbook. Leave empty for the likeliest.", "data.sheet", "text"),
    Field("encoding", "Encoding", "Only if letters come out wrong: cp1250 or gbk, say.", "data.encoding", "text"),
)
# fmt: on
_LABELS = {each.name: each.label for each in (*HINTS, *FILE_OPTIONS)}
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_KEY = rf"\bdata\.columns(?:\.(?P<column>\w+))?|\b(?:data\.|(?=failed_code))(?P<hint>{'|'.join(_LABELS)})\b"
_TOKEN = re.compile(rf"(?P<cell>{_QUOTED})|{_KEY}")  # what is quoted is the user's own text


def column_field(key: str, headers: Sequence[str]) -> Field:
    """Which column has this role, or is the stress of this name."""
    choices = [Choice("", "Find it by its header"), _NO_COLUMN, *(Choice(text, text) for text in headers if text)]
    return Field(f"role_{key}", _column_label(key), kind="select", choices=choices)


def _column_label(key: str) -> str:
    return ROLE_LABELS.get(key) or f"Column of {key}"


def settling(message: str, headers: Sequence[str]) -> list[Field]:
    """The fields that settle a message of the reader, with or without the key that leads it."""
    found: dict[str, Field] = {}
    lead, _, rest = message.partition(": ")
    if lead.startswith("data.columns."):  # a stress may be named in several words
        key = lead.removeprefix("data.columns.")
        found[key], message = column_field(key, headers), rest.replace(lead, "")
    for token in _TOKEN.finditer(message):
        if key := token["column"]:
            found[key] = column_field(key, headers)
        elif "counts no units" in message and token[0] == "data.columns":
            found["count"] = column_field("count", headers)
        found |= {each.name: _with_codes(each, message) for each in HINTS if each.name == token["hint"]}
    return list(found.values())


def _with_codes(field: Field, message: str) -> Field:
    """The status column's own values, to choose from."""
    held = re.search(rf" holds ({_QUOTED}(?:, {_QUOTED})*) \(from ", message)
    if field.name != "failed_code" or not held:
        return field
    codes = sorted(ast.literal_eval(f"[{held[1]}]"))
    return replace(field, help="", kind="select", choices=[Choice("", "Not said"), *(Choice(c, c) for c in codes)])


def in_plain_words(message: str) -> str:
    """A message of the reader, with the labels of fields and choices in place of keys and their values."""

    def label(token: re.Match[str]) -> str:
        if token["cell"]:
            return f"“{_NO_COLUMN.label}”" if token[0] in ('""', "''") else token[0]
        if token["hint"]:
            return f"“{_LABELS[token['hint']]}”"
        return f"“{_column_label(token['column'])}”" if token["column"] else "the choice of columns"

    lead, _, rest = message.partition(": ")
    if re.fullmatch(r"data(\.columns\..+|\.\w+)?", lead):
        message = rest.replace(lead, f"“{_column_label(lead[13:])}”") if lead.startswith("data.columns.") else rest
        message = capitalized(message)
    if re.search(r"data\.(layout|date_order)", message):
        values = {choice.value: choice.label for choice in (*_LAYOUTS, *_DATE_ORDERS)}
        pattern = rf"\b(to|or|as|order) ({'|'.join(values)})\b(?: \((?:each row|the same units)[^)]*\))?"
        message = re.sub(pattern, lambda found: f"{found[1]} “{values[found[2]]}”", message)
    return _TOKEN.sub(label, message)


def typed_of(hints: Json) -> dict[str, str]:
    """What to type to get these hints."""
    named = {f"role_{key}": header or _NO_COLUMN.value for key, header in hints.get("columns", {}).items()}
    return named | {each.name: str(hints.get(each.name, "")) for each in HINTS}


def answers(before: Json) -> Json:
    """The hints that the form that was sent has a field for. None withdraws one; `columns` is whole."""
    sent = request.form
    given: Json = {each.name: sent[each.name].strip() or None for each in HINTS if each.name in sent}
    named = {name.removeprefix("role_"): text for name, text in sent.items() if name.startswith("role_")}
    if named:
        columns = {key: header for key, header in before.get("columns", {}).items() if key not in named}
        given["columns"] = columns | {key: text * (text != _NO_COLUMN.value) for key, text in named.items() if text}
    return given


@contextmanager
def asking(headers: Callable[[], Sequence[str]], hints: Json) -> Iterator[None]:
    """Puts a refusal of the data in plain words, and sends with it the fields that settle it.

    The page adds them to the form, which still holds the file. `headers` gives those of the columns.
    """
    try:
        yield
    except HTTPException as refusal:
        response = refusal.get_response()
        problem = current_app.json.loads(response.get_data()) if response.status_code == 422 else {}
        about_data = [each for each in problem.get("errors", ()) if each["field"].partition(".")[0] == "data"]
        if not about_data:
            raise
        try:
            known = headers()
        except InputError:  # the file has no table
            known = []
        earlier = [column_field(name[5:], known) for name in request.form if name.startswith("role_")]
        own = {each.name: each for each in (*earlier, *(each for each in HINTS if each.name in request.form))}
        for error in about_data:
            message = f"{error['field']}: {error['message']}"
            asked = settling(message, known)
            own |= {each.name: each for each in asked}
            error |= {"field": asked[0].name if asked else error["field"], "message": in_plain_words(message)}
        typed = fields.defaults(list(own.values())) | typed_of(hints) | request.form.to_dict()
        problem["questions"] = render_template("questions.html", own=list(own.values()), typed=typed)
        abort(current_app.response_class(current_app.json.dumps(problem), 422, mimetype="application/json"))
