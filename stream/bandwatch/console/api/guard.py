"""Who may ask. There are no cookies, so another site's page cannot use an operator's credentials."""

import base64
from contextlib import suppress

from aiohttp import web
from yarl import URL

from bandwatch.web.access import Access, Caller, Refused
from bandwatch.web.tokens import bearer_token, is_loopback

#: A browser cannot set a WebSocket's headers, and a token in the URL would be logged by proxies.
TOKEN_PROTOCOL = "bearer."

SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def caller_of(request: web.Request, access: Access) -> Caller:
    """Raises Refused."""
    if access.needs_token:
        caller = access.caller(bearer_token(request) or _token_in_protocol(request), request.headers)
        if caller.through_proxy:
            _require_same_origin(request, request.host, request.headers.get("X-Forwarded-Host"))
        return caller
    try:
        host = URL(f"//{request.host}").host
    except ValueError:
        host = None
    # Another site can point its own name at 127.0.0.1, and would then count as the same origin.
    if not is_loopback(host or ""):
        raise Refused(403, "a console with no token answers only to localhost; start it with --token")
    _require_same_origin(request, request.host)
    return Caller()


def _require_same_origin(request: web.Request, *hosts: str | None) -> None:
    origin = request.headers.get("Origin")
    if origin is not None and origin.partition("://")[2] not in hosts:
        raise Refused(403, "the request came from another site's page")


def _token_in_protocol(request: web.Request) -> str | None:
    for protocol in map(str.strip, request.headers.get("Sec-WebSocket-Protocol", "").split(",")):
        if protocol.startswith(TOKEN_PROTOCOL):
            with suppress(ValueError):
                return base64.urlsafe_b64decode(protocol.removeprefix(TOKEN_PROTOCOL) + "==").decode()
    return None
