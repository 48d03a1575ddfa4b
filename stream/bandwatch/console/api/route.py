"""What a route is."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any, NamedTuple, get_type_hints

from bandwatch.console.api.requests import Request
from bandwatch.console.console import Console
from bandwatch.console.responses import Csv, Download
from bandwatch.web.access import Caller
from bandwatch.web.token_file import Role


class Route(NamedTuple):
    method: str
    path: str
    #: It must give a caller nothing of a participant that the caller does not see.
    answer: Callable[[Console, Any, Caller], Awaitable[Mapping[str, object] | Csv | Download]]
    #: The query of a GET, or the body of a POST.
    takes: type[Request]
    gives: type
    role: Role
    max_body_bytes: int


def route(
    method: str, path: str, answer: Callable[..., Any], role: Role = "view", max_body_bytes: int = 1 << 20
) -> Route:
    """What it takes and gives is read from the signature of `answer`."""
    _console, takes, _caller, gives = get_type_hints(answer).values()
    return Route(method, path, answer, takes, gives, role, max_body_bytes)
