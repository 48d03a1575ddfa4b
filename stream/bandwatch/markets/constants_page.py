"""Prints docs/rules/constants.md from the built-in rule packs. `make schemas` runs it."""

from collections.abc import Iterator

import orjson

from bandwatch.markets import EDITIONS
from bandwatch.markets.miso.pack import MISO_2011
from bandwatch.tariff.baselines.rule import BUILT_IN_RULES, UNCONFIRMED, BaselineRule

_OPENING = """# Constants

This page lists the constants that your own rule pack can set, with their defaults in each built-in pack.

A clause is a section of that market's text; TT is MISO's Attachment TT. "Ours" marks a value that Bandwatch chose, and
"unconfirmed" one that may be the operator's but is in no text that we hold.
`make schemas` generates this page from each market's `pack.py`."""
_TABLE_HEAD = "| name | default | unit | clause | description |\n|---|---|---|---|---|"
_ROW = "| `{name}` | {default} | {unit} | {clause} | {description} |"
_BASELINES = """
## Baseline settings

A pack sets these under `[pack.baselines.NAME]`, to [describe a baseline](baselines.md#describing-another-baseline).
`ten_in_ten` follows from the constants of `miso-2011` instead. The other two follow reports of the operators' rules.
A dash is a setting that is left out.
"""


def _shown(value: object) -> str:
    return "–" if value is None or value == () else orjson.dumps(value).decode().strip('"')


def _baseline_settings() -> Iterator[str]:
    rules = {"default": BaselineRule(), "ten_in_ten": MISO_2011.ten_in_ten, **BUILT_IN_RULES}
    yield f"| name | default | {' | '.join(f'`{name}`' for name in list(rules)[1:])} | unit | description |"
    yield "|---" * (len(rules) + 3) + "|"
    for name, schema in BaselineRule.model_json_schema()["properties"].items():
        values = (
            _shown(getattr(rule, name)) + " (unconfirmed)" * (name in UNCONFIRMED.get(method, ()))
            for method, rule in rules.items()
        )
        unit = " or ".join(f"`{choice}`" for choice in schema["enum"]) if schema["unit"] == "choice" else schema["unit"]
        yield f"| `{name}` | {' | '.join(values)} | {unit} | {schema['description']} |".replace("\n", " ")


def page() -> str:
    lines = [_OPENING]
    for market in EDITIONS.values():
        lines += [f"\n## `{market.pack.name}`\n", _TABLE_HEAD]
        for name, schema in market.pack.model_json_schema()["properties"].items():
            if "unit" in schema:
                lines.append(_ROW.format(name=name, **schema).replace("\n", " "))
    return "\n".join([*lines, _BASELINES, *_baseline_settings()])


if __name__ == "__main__":
    print(page())
