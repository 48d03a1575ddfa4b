"""Sorting by the column that a request names."""

from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import Any, TypeVar

T = TypeVar("T")


def sorted_by(items: Iterable[T], sort: str, key_of: Callable[[str], Callable[[T], Any]]) -> list[T]:
    """A name with "-" before it puts the highest first. What is missing comes last either way, and ties keep order.

    >>> sorted_by([{"mw": None}, {"mw": -1}, {"mw": 2}], "-mw", itemgetter)
    [{'mw': 2}, {'mw': -1}, {'mw': None}]
    """
    key = key_of(sort.removeprefix("-"))
    keyed = [(key(item), item) for item in items]
    known = sorted((pair for pair in keyed if pair[0] is not None), key=itemgetter(0), reverse=sort.startswith("-"))
    return [item for _, item in known] + [item for value, item in keyed if value is None]
