"""A result as HTML: the body that the page, the report and notebooks share, and the report around it."""

from base64 import b64encode
from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from altplan.present.cells import Table
from altplan.present.inputs import inputs_table
from altplan.present.pictures import Picture
from altplan.present.request_text import request_text
from altplan.present.view import further_warnings, view_of
from altplan.rounds import Json

_MAX_ROWS = 100
_templates = Environment(
    loader=PackageLoader("altplan.present"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@cache
def stylesheet() -> str:
    """Every rule is under `.altplan`, so that it leaves the rest of a notebook alone."""
    return files("altplan.present").joinpath("templates/result.css").read_text(encoding="utf-8")


def embedded(picture: Picture) -> str:
    return "data:image/svg+xml;base64," + b64encode(picture.svg().encode()).decode()


def table_html(table: Table) -> Markup:
    return Markup(_templates.get_template("table.html").render(table=table))


def body(result: Mapping[str, Any], address: Callable[[Picture], str] = embedded) -> Markup:
    """The plan and its sentence, then warnings, pictures, the other tables, and the inputs; or the view's sections."""
    view = view_of(result)
    sections = view.sections()
    found = [] if sections else [table for table in view.tables() if table.rows]
    lead = next((table for table in found if table.name in view.leading), None)
    return Markup(
        _templates.get_template("result.html").render(
            result=view.result,
            warnings=further_warnings(view.result),
            sections=sections,
            lead=lead,
            others=[table for table in found if table is not lead],
            inputs=inputs_table(view.scenario),
            pictures=view.pictures(),
            address=address,
            table_html=table_html,
        )
    )


def notebook(result: Mapping[str, Any]) -> str:
    return f'<style>{stylesheet()}</style><div class="altplan notebook">{body(result)}</div>'


def report(result: Mapping[str, Any], request: Json | None = None) -> str:
    """One file that needs nothing else. With the `request`, it ends with the text that repeats the run."""
    view = view_of(result)
    return _templates.get_template("report.html").render(
        name=view.scenario.name or "Accelerated life test",
        kind=view.label,
        body=body(view.result),
        stylesheet=Markup(stylesheet()),
        request=request and request_text(_without_many_rows(request) | {"seed": view.result.seed}),
    )


def _without_many_rows(request: Json) -> Json:
    rows = request.get("data", {}).get("rows") or []
    if len(rows) <= _MAX_ROWS:
        return request
    return request | {"data": request["data"] | {"rows": f"{len(rows):,} rows, not shown"}}
