"""JSON Schema for each record, and an AsyncAPI document for the topics. `make schemas` writes them."""

import json
import sys
from pathlib import Path
from typing import Any

from bandwatch.records.inputs import INPUT_TOPICS, INPUTS, Input
from bandwatch.records.outputs import OUTPUTS

_DIALECT = {"$schema": "http://json-schema.org/draft-07/schema#"}
_REFERENCE = "#/definitions/{model}"
_CONTRACT_VERSION = "1.0.0"


def _schema(model: Any) -> dict[str, Any]:
    schema: dict[str, Any] = _DIALECT | model.model_json_schema(ref_template=_REFERENCE)
    if "$defs" in schema:
        schema["definitions"] = schema.pop("$defs")
    if issubclass(model, Input) and model.unused_when_cancelled:
        schema["required"] = [name for name in schema["required"] if name not in model.unused_when_cancelled]
        schema["if"] = {"properties": {"cancelled": {"const": True}}, "required": ["cancelled"]}
        schema["else"] = {"required": list(model.unused_when_cancelled)}
    return schema


def _asyncapi() -> dict[str, Any]:
    channels: dict[str, Any] = {}
    for folder, models in (("inputs", INPUTS), ("outputs", OUTPUTS)):
        for name, model in models.items():
            address = {"address": f"{{prefix}}.{model.topic}", "parameters": {"prefix": {"default": "bandwatch"}}}
            message = {"name": name, "payload": {"$ref": f"./{folder}/{name}.json"}}
            channels.setdefault(model.topic, address | {"messages": {}})["messages"][name] = message
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Bandwatch",
            "version": _CONTRACT_VERSION,
            "description": "An input message holds one record or an array of them. An output's key is its id.",
        },
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": {
            topic: {
                "action": "receive" if topic in INPUT_TOPICS else "send",
                "channel": {"$ref": f"#/channels/{topic}"},
            }
            for topic in channels
        },
    }


def documents() -> dict[str, str]:
    """Each file's text, by its path under schemas/."""
    found = {
        "asyncapi.json": _asyncapi(),
        **{f"inputs/{name}.json": _schema(model) for name, model in INPUTS.items()},
        **{f"outputs/{name}.json": _schema(model) for name, model in OUTPUTS.items()},
    }
    return {path: json.dumps(document, indent=2, ensure_ascii=False) + "\n" for path, document in found.items()}


if __name__ == "__main__":
    for relative_path, text in documents().items():
        path = Path(sys.argv[1], relative_path)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
