"""What a model's fields may hold, read from their type annotations."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel

Model = type[BaseModel]


@cache
def allowed_in(model: Model, name: str) -> tuple[Any, ...]:
    """The classes and literal values that a field's annotation names. It does not look inside a nested model."""
    return tuple(_named_by(model.model_fields[name].annotation))


@cache
def nested_models(model: Model) -> dict[str, list[Model]]:
    """Each field, with the models that it may hold."""
    return {name: list(filter(_is_model, allowed_in(model, name))) for name in model.model_fields}


def _named_by(annotation: Any) -> Iterator[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (None, tuple, list):
        yield origin or annotation
    for argument in arguments[:1] if origin is Annotated else arguments:
        yield from _named_by(argument)


def _is_model(allowed: Any) -> bool:
    return isinstance(allowed, type) and issubclass(allowed, BaseModel)
