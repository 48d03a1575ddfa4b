"""Who may ask. There are no cookies, so another site's page cannot use an operator's credentials."""

import base64
import hmac

from aiohttp import web
from yarl import URL

from bandwatch.web.tokens import carries_token, is_loopback

#: A browser cannot set a WebSocket's headers, and a token in the URL would be logged by proxies.
TOKEN_PROTOCOL = "bearer."

SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def refusal(request: web.Request, token: str | None) -> tuple[int, str] | None:
    """Why a request for data is not answered."""
    if token is not None:
        if carries_token(request, token) or _offers_token(request, token):
            return None
        return 401, "this console needs its token: send Authorization: Bearer TOKEN"
    try:
        host = URL(f"//{request.host}").host
    except ValueError:
        host = None
    # Another site can point its own name at 127.0.0.1, and would then count as the same origin.
    if not is_loopback(host or ""):
        return 403, "a console with no token answers only to localhost; start it with --token"
    origin = request.headers.get("Origin")
    if origin is not None and origin.partition("://")[2] != request.host:
        return 403, "the request came from another site's page"
    return None


def _offers_token(request: web.Request, token: str) -> bool:
    wanted = TOKEN_PROTOCOL.encode() + base64.urlsafe_b64encode(token.encode()).rstrip(b"=")
    offered = request.headers.get("Sec-WebSocket-Protocol", "").split(",")
    return any(hmac.compare_digest(protocol.strip().encode(errors="replace"), wanted) for protocol in offered)
