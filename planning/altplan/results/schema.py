"""The JSON Schema of results, and the check of a result against its model. Both come from the blocks' annotations."""

import ast
import inspect
from collections.abc import Mapping
from functools import cache, reduce
from itertools import pairwise
from operator import or_
from textwrap import dedent
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, Field, TypeAdapter, create_model
from pydantic.json_schema import GenerateJsonSchema

from altplan import catalog
from altplan.results.base import Keyed, Rows, plain
from altplan.rounds import Json


def result_schema() -> Json:
    """The JSON Schema of a result of any kind. It allows further keys, since later versions add some."""
    models = [_model(catalog.part_of_kind(kind, "result")) for kind in catalog.KINDS]
    any_kind: Any = Annotated[reduce(or_, models), Field(discriminator="kind")]
    schema = TypeAdapter(any_kind).json_schema(schema_generator=_WithoutNoise)
    return {"$schema": _WithoutNoise.schema_dialect, "title": "altplan result", **schema}


def check_result(result: Mapping[str, Any]) -> None:
    """Raise pydantic's `ValidationError` for a key that its kind's model lacks, a missing key, or a wrong type."""
    model = _model(catalog.part_of_kind(result["kind"], "result"))
    model.model_validate(plain(dict(result)), strict=True, extra="forbid")


def _schema_name(block: type[Keyed]) -> str:
    """`ResultPlan` for a `Plan`, since the OpenAPI document also has the `Plan` of a request."""
    return block.__name__ if block.__name__.endswith("Result") else f"Result{block.__name__}"


class _WithoutNoise(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> Json:
        return self.generate_inner(schema["schema"])  # an absent key stands for no value


@cache
def _model(block: type[Keyed]) -> type[BaseModel]:
    descriptions = {name: text for base in block.__mro__[::-1] for name, text in _attribute_docstrings(base).items()}
    fields: Json = {}
    for attribute, own in block.declared.items():
        default = ... if own.is_required else None
        field = Field(default, alias=own.name, description=descriptions.get(attribute))
        fields[attribute] = (_modelled(own.annotation), field)
    summary = inspect.cleandoc(block.__doc__ or "").partition("\n\n")[0]
    return create_model(_schema_name(block), __doc__=summary, __module__=block.__module__, **fields)


def _modelled(annotation: Any) -> Any:
    """The annotation, with a pydantic model in the place of each block."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return reduce(or_, map(_modelled, arguments))
    if origin in (list, Rows, dict):
        container: Any = dict if origin is dict else list
        return container[tuple(map(_modelled, arguments))]
    if isinstance(annotation, type) and issubclass(annotation, Keyed):
        block: type = annotation
        return _model(block)
    return annotation


@cache
def _attribute_docstrings(block: type) -> dict[str, str]:
    if not issubclass(block, Keyed):
        return {}
    try:
        (definition,) = ast.parse(dedent(inspect.getsource(block))).body
    except (OSError, TypeError):  # defined at a prompt
        return {}
    found = {}
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = " ".join(text.split())
    return found
