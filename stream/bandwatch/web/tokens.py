"""Bearer tokens, and the rule that a server without one stays on loopback."""

import hmac
import ipaddress

from aiohttp import web


def is_loopback(host: str) -> bool:
    """
    >>> [is_loopback(host) for host in ("localhost", "127.0.0.1", "::1", "0.0.0.0", "example.org")]
    [True, True, True, False, False]
    """
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def bearer_token(request: web.BaseRequest) -> str | None:
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    return offered.strip() if scheme.lower() == "bearer" else None


def is_token(offered: str | None, token: str) -> bool:
    return hmac.compare_digest((offered or "").encode(errors="replace"), token.encode())
