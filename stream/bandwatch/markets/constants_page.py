"""Prints docs/rules/constants.md from the built-in rule packs. `make schemas` runs it."""

from bandwatch.markets import MARKETS

_OPENING = """# Constants

This page lists the constants that your own rule pack can set, with their defaults in each built-in pack.

A clause is a section of that market's text; TT is MISO's Attachment TT. "Ours" marks a value that Bandwatch chose.
`make schemas` generates this page from each market's `pack.py`."""
_TABLE_HEAD = "| name | default | unit | clause | description |\n|---|---|---|---|---|"
_ROW = "| `{name}` | {default} | {unit} | {clause} | {description} |"


def page() -> str:
    lines = [_OPENING]
    for market in MARKETS.values():
        lines += [f"\n## `{market.pack.name}`\n", _TABLE_HEAD]
        for name, schema in market.pack.model_json_schema()["properties"].items():
            if "unit" in schema:
                lines.append(_ROW.format(name=name, **schema).replace("\n", " "))
    return "\n".join(lines)


if __name__ == "__main__":
    print(page())
