"""Searching by the words that a person types."""

import re
from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")

_PUNCTUATION = re.compile(r"[^\w\s]|_")


def searched(items: list[T], search: str, texts_of: Callable[[T], Iterable[str | None]]) -> list[T]:
    """Those in whose texts every word occurs. Capitals and punctuation make no difference.

    >>> searched(["under_delivery", "555-0105", "other"], "Under-Delivery", lambda text: [text])
    ['under_delivery']
    """
    if not (words := _plain(search).split()):
        return items
    texts = (_plain("\n".join(filter(None, texts_of(item)))) for item in items)
    return [item for item, text in zip(items, texts, strict=True) if all(word in text for word in words)]


def _plain(text: str) -> str:
    return _PUNCTUATION.sub("", text.casefold())
