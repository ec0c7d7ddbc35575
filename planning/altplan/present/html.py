"""A result as HTML: the body that the page, the report and notebooks share, and the report around it."""

import math
from base64 import b64encode
from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from altplan.figures import figure
from altplan.present.cells import Table
from altplan.present.outline import outline_of
from altplan.present.paper import SIGNED, SIGNERS, TO_FILL_IN, Paper, paper_of
from altplan.present.pictures import Picture
from altplan.present.request_text import request_text
from altplan.present.rows import Cell
from altplan.present.view import view_of
from altplan.result import result_from
from altplan.rounds import Json

_MAX_ROWS = 100
_PAGE = 515, 712
"""Points within the margins: the width of A4, and the height of Letter."""
_SIZES = (10.5, 10, 9.5, 9, 8.5, 8, 7.5, 7, 6.5, 6)
"""Of a run sheet's lettering, in points."""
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
    """For a screen, with the working folded away."""
    return _body(result, address=address, is_folded=True, request=None)


def _body(result: Mapping[str, Any], **values: Any) -> Markup:
    template = _templates.get_template("result.html")
    return Markup(
        template.render(result=result_from(result), outline=outline_of(result), table_html=table_html, **values)
    )


def notebook(result: Mapping[str, Any]) -> str:
    return f'<style>{stylesheet()}</style><div class="altplan notebook">{body(result)}</div>'


def report(result: Mapping[str, Any], request: Json | None = None) -> str:
    """One file that needs nothing else. With the `request`, its appendix ends with the text that repeats the run."""
    view = view_of(result)
    text = request and request_text(_without_many_rows(request) | {"seed": view.result.seed})
    return _templates.get_template("report.html").render(
        name=view.scenario.name or "Accelerated life test",
        kind=view.title,
        body=_body(view.result, address=embedded, is_folded=False, request=text),
        stylesheet=Markup(stylesheet()),
    )


def run_sheet(result: Mapping[str, Any]) -> str:
    """One file that prints on one page, A4 or Letter, if its lettering can still be read there."""
    paper = paper_of(result_from(result))
    settings = [[_cell_text(cell) for cell in row] for row in paper.settings]
    return _templates.get_template("run_sheet.html").render(
        paper=paper,
        settings=settings,
        points=next((points for points in _SIZES if _fits(paper, settings, points)), _SIZES[-1]),
        blanks=len(TO_FILL_IN),
        signers=SIGNERS,
        signed=SIGNED,
    )


def _cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else "" if cell is None else figure(cell, 8)


def _fits(paper: Paper, settings: list[list[str]], points: float) -> bool:
    """Whether the run sheet fits its page in lettering of this size. Lengths are in ems, after `run_sheet.html`."""
    width, height, letter, line = _PAGE[0] / points, _PAGE[1] / points, 0.56, 1.3

    def lines(text: str, room: float) -> int:
        return max(math.ceil(len(text) * letter / max(room, 4)), 1)

    widest = [max(map(len, column)) for column in zip(*settings, strict=True)]
    short = [
        letter * max(length, *(min(len(word), 16) for word in header.split())) + 1
        for header, length in zip(paper.headers, widest, strict=True)
        if length <= 24
    ]
    long_columns = len(widest) - len(short)
    spare = width - sum(short)
    if spare < 10 * long_columns:
        return False
    room = (spare - 0.33 * width + sum(short[-len(TO_FILL_IN) :])) / max(long_columns, 1) - 2
    table = sum(0.8 + line * max(lines(cell, room) if len(cell) > 24 else 1 for cell in row) for row in settings)
    texts = sum(line * lines(text, width - 7) for text in (*paper.facts.values(), *paper.instructions))
    title = 1.6 * line * lines(f"Run sheet: {paper.product}", width / 1.8)
    boxes = 3.1 + 1.7 * math.ceil(len(paper.readouts) / (width // 5.8)) if paper.readouts else 0
    headings_and_gaps, signatures = 22, 95 / points
    return table + texts + title + boxes + headings_and_gaps + signatures <= height


def _without_many_rows(request: Json) -> Json:
    rows = request.get("data", {}).get("rows") or []
    if len(rows) <= _MAX_ROWS:
        return request
    return request | {"data": request["data"] | {"rows": f"{len(rows):,} rows, not shown"}}
