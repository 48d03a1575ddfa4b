"""Tokens for SASL's OAUTHBEARER mechanism: from an OpenID Connect provider, or signed for Amazon MSK."""

import asyncio
import json
import re
import threading
import time
import urllib.error
import urllib.request
from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from http.client import HTTPException
from importlib import import_module
from math import inf
from urllib.parse import quote_plus, urlencode

from aiokafka.abc import AbstractTokenProvider

from bandwatch.kafka.causes import Obstacle

AWS_SIGNER = "aws_msk_iam_sasl_signer"
_TIMEOUT_S = 5
_MAX_ANSWER_BYTES = 1 << 16
#: For a provider that does not say how long its token lasts.
_ASSUMED_LIFETIME_S = 60
#: Clients reconnect many times a second, and must not flood a provider that is failing.
_RETRY_S = 2

#: Gives a token and for how many seconds it is valid, or raises Obstacle.
TokenSource = Callable[[], tuple[str, float]]


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object) -> None:
        """A redirect would take the client secret to another server."""


@dataclass(frozen=True)
class ClientCredentials:
    """The grant of RFC 6749, section 4.4."""

    url: str
    client_id: str
    secret: str = field(repr=False)
    scope: str | None

    def __call__(self) -> tuple[str, float]:
        login = b64encode(f"{quote_plus(self.client_id)}:{quote_plus(self.secret)}".encode()).decode()
        form = urlencode({"grant_type": "client_credentials"} | ({"scope": self.scope} if self.scope else {}))
        headers = {"Authorization": f"Basic {login}", "Accept": "application/json"}
        request = urllib.request.Request(self.url, form.encode(), headers)
        try:
            with urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_S) as response:
                answer = json.loads(response.read(_MAX_ANSWER_BYTES))
            token, lifetime_s = answer["access_token"], float(answer.get("expires_in", _ASSUMED_LIFETIME_S))
            if not re.fullmatch("[!-~]+", token) or not 0 < lifetime_s < inf:
                raise ValueError
        except urllib.error.HTTPError as error:
            error.close()
            advice = "; check the client id, secret and scope" if error.code in (400, 401, 403) else ""
            raise Obstacle(f"{self.url} gives no token, but status {error.code}{advice}") from None
        except (OSError, HTTPException) as error:
            raise Obstacle(f"the token endpoint {self.url} cannot be reached ({error})") from None
        except (ValueError, TypeError, KeyError):
            raise Obstacle(f"{self.url} does not answer with a usable access_token; check --sasl-token-url") from None
        return token, lifetime_s


@dataclass(frozen=True)
class AwsIam:
    region: str

    def __call__(self) -> tuple[str, float]:
        try:
            token, expiry_ms = import_module(f"{AWS_SIGNER}.MSKAuthTokenProvider").generate_auth_token(self.region)
        except Exception as error:
            # The signer meets missing credentials with an AttributeError.
            cause = "none were found" if isinstance(error, AttributeError) else error
            raise Obstacle(f"no token can be signed with the AWS credentials: {cause}") from None
        # Temporary credentials may expire before the token does, and signing again costs little.
        return token, min(expiry_ms / 1000 - time.time(), _ASSUMED_LIFETIME_S)


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """Renews the token halfway through its life. If that fails, the old one serves until it expires."""

    def __init__(self, source: TokenSource, extensions: tuple[tuple[str, str], ...] = ()) -> None:
        self._source, self._extensions = source, dict(extensions)
        # Faust's consumer has a thread and an event loop of its own.
        self._lock = threading.Lock()
        self._token, self._failure = "", "the token has expired"
        self._renew_at_s = self._expires_at_s = -inf

    def extensions(self) -> dict[str, str]:
        return self._extensions

    async def token(self) -> str:
        return await asyncio.to_thread(self._current)

    def _current(self) -> str:
        with self._lock:
            if (asked_at_s := time.time()) >= self._renew_at_s:
                try:
                    self._token, lifetime_s = self._source()
                    self._renew_at_s, self._expires_at_s = asked_at_s + lifetime_s / 2, asked_at_s + lifetime_s
                except Obstacle as error:
                    self._failure, self._renew_at_s = error.args[0], time.time() + _RETRY_S
            if time.time() >= self._expires_at_s:
                raise Obstacle(self._failure)
            return self._token


#: All the clients of a process share one token.
token_provider = cache(TokenProvider)
