"""Writes python-reference.md from the signatures and docstrings of the public names. `make reference` runs it."""

import inspect
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import altplan
from altplan import client, lifedata, request
from altplan.request.base import Part

PAGE = Path(__file__).with_name("python-reference.md")
_OPENING = """# Python reference

`make reference` makes this page from the docstrings: edit those, and not the page. [Python](python.md) is the
introduction, and `help(altplan.size)` adds the types and an example."""
_BLOCKS = """Each is built with keywords, and a dict with the same keys will do in its place. Required keys are in bold.
[Requests](requests.md) says what each key means."""
_RESULTS = """Each kind has its subclass of `Result`, with these further attributes.
[Results](results.md) says what each holds."""


def page() -> str:
    """The whole reference, in Markdown."""
    return "\n\n".join(_paragraphs()) + "\n"


def _paragraphs() -> Iterator[str]:
    top, of_requests = _public(altplan), _public(request)
    yield _OPENING
    yield "## Functions"
    yield from _functions("altplan", top)
    yield "## Requests and their blocks"
    yield _BLOCKS
    blocks = _subclasses(Part, top) | {
        f"request.{name}": each for name, each in _subclasses(Part, of_requests).items() if name not in top
    }
    yield _table(["Class", "Is", "Keys"], [[f"`{name}`", _summary(each), _keys(each)] for name, each in blocks.items()])
    yield "## Results"
    yield from _class("altplan.Result", altplan.Result)
    yield f"Every result has {_code(altplan.Result.declared)}. {_RESULTS}"
    rows = [
        [f"`{name}`", _summary(each), _code(key for key in each.declared if key not in altplan.Result.declared)]
        for name, each in _subclasses(altplan.Result, top).items()
        if each is not altplan.Result
    ]
    yield _table(["Class", "Is", "Attributes"], rows)
    yield "## The client"
    yield from _class("altplan.Client", altplan.Client)
    yield "## Errors"
    errors = _subclasses(Exception, top) | {"client.JobStopped": client.JobStopped}
    errors["client.ServiceError"] = client.ServiceError
    yield _table(["Class", "Is"], [[f"`{name}`", _summary(each)] for name, each in errors.items()])
    yield "## Reading requests"
    yield from _functions("altplan.request", of_requests)
    yield "## Reading data"
    yield from _functions("altplan.lifedata", _public(lifedata))
    tables = _subclasses(object, _public(lifedata))
    yield _table(["Class", "Is"], [[f"`lifedata.{name}`", _summary(each)] for name, each in tables.items()])


def _public(module: ModuleType) -> dict[str, Any]:
    return {name: getattr(module, name) for name in module.__all__}


def _subclasses(base: type, names: dict[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in names.items() if inspect.isclass(each) and issubclass(each, base)}


def _functions(module: str, names: dict[str, Any]) -> Iterator[str]:
    for name, each in names.items():
        if inspect.isfunction(each):
            yield f"### {module}.{name}"
            yield f"`{_call(name, each)}`"
            yield from _described(each)


def _class(name: str, owner: type) -> Iterator[str]:
    yield f"`{_call(name, owner.__init__)}`"
    yield from _described(owner)
    methods = {name: each for name, each in vars(owner).items() if inspect.isfunction(each) and name[0] != "_"}
    yield _table(["Method", "Does"], [[f"`{_call(name, each)}`", _summary(each)] for name, each in methods.items()])


def _call(name: str, function: Callable[..., Any]) -> str:
    """The signature without its annotations, whose text differs between versions of Python."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def _keys(block: type[Part]) -> str:
    fields = block.model_fields.items()
    return ", ".join(f"**`{name}`**" if field.is_required() else f"`{name}`" for name, field in fields)


def _sections(documented: Any) -> dict[str, str]:
    """A docstring in NumPy's style by heading, without its examples. The text before any heading is under ''."""
    if not documented.__doc__:
        raise ValueError(f"{documented.__qualname__} is public, and needs a docstring")
    text = inspect.cleandoc(documented.__doc__).partition("\n>>>")[0]
    opening, *rest = re.split(r"^(\w+)\n-{3,}$", text, flags=re.MULTILINE)
    return {"": opening.strip(), **dict(zip(rest[::2], rest[1::2], strict=True))}


def _entries(section: str) -> list[tuple[str, str]]:
    """Each name in a section, with the indented text under it."""
    return [(name, " ".join(text.split())) for name, text in re.findall(r"^(\S.*)\n((?: +.*\n?)+)", section, re.M)]


def _described(documented: Any) -> Iterator[str]:
    sections = _sections(documented)
    yield sections[""]
    if parameters := _entries(sections.get("Parameters", "")):
        yield _table(["Parameter", "Meaning"], [[f"`{name}`", text] for name, text in parameters])
    for heading in ("Returns", "Raises"):
        for name, text in _entries(sections.get(heading, "")):
            yield f"{heading} `{name}`. {text}"


def _summary(documented: Any) -> str:
    """The description on one line, for a cell of a table."""
    sections = _sections(documented)
    parameters = [f"`{name}`: {text}" for name, text in _entries(sections.get("Parameters", ""))]
    return " ".join(" ".join([sections[""], *parameters]).split())


def _code(names: Any) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in [headings, *rows]]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
