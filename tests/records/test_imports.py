from typing import get_args

import pytest
from pydantic import BaseModel

from bandwatch.records import inputs, outputs


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        for info in annotation.model_fields.values():
            yield from models_in(info.annotation)
    for argument in get_args(annotation):
        yield from models_in(argument)


@pytest.mark.parametrize(
    ("module", "records", "nested"),
    [(inputs, inputs.INPUTS, "PjmProgram"), (outputs, outputs.OUTPUTS, "FailedReading")],
    ids=["inputs", "outputs"],
)
def test_every_model_of_a_record_imports_from_one_module(module, records, nested):
    models = {model for record in records.values() for model in models_in(record)}
    assert nested in {model.__name__ for model in models}
    assert [model for model in models if getattr(module, model.__name__, None) is not model] == []
