"""Which key a record is filed under. Everything with one key is evaluated in one partition."""

from typing import Any

#: Withdrawals, and the charges that are shared out by them, meet under this key.
DISTRIBUTION_KEY = "withdrawal"

_KEY_FIELDS = {"price": "node", "charge_rate": "type", "scarcity": "type", DISTRIBUTION_KEY: "type"}
#: The types that are not filed under a `resource_id`.
KEYED_OTHERWISE = frozenset(_KEY_FIELDS)


def owner_key(raw: Any) -> str | None:
    """The key of a decoded record, or None if it is too broken to have one."""
    try:
        key = raw[_KEY_FIELDS.get(raw["type"], "resource_id")]
    except (TypeError, KeyError):
        return None
    return key if type(key) is str and len(key) <= 1024 else None
