"""What each kind of receiver is sent."""

import hashlib
import hmac
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, NotRequired, TypedDict

import orjson
from yarl import URL

from bandwatch.ledger.deliveries import Change
from bandwatch.records.times import DAY_S, format_instant
from bandwatch.records.wire import Raw

WEBHOOK_FORMAT = 1


class Receiver(ABC):
    kind: ClassVar[str]
    #: How often it must be told again what is still firing.
    refresh_every_s: ClassVar[float | None] = None

    def __init__(self, url: str) -> None:
        """Raises ValueError."""
        self.url = URL(url)
        if self.url.scheme not in ("http", "https") or not self.url.host:
            raise ValueError("must be an http:// or https:// URL")
        # The path may hold a secret, so it is never shown; a new password is still the same receiver.
        self.key = f"{self.kind}-{hashlib.sha256(str(self.url.with_user(None)).encode()).hexdigest()[:16]}"
        self.name = f"{self.kind} {self.url.host_port_subcomponent} ({self.key[-4:]})"

    @abstractmethod
    def body(self, changes: Sequence[Change], now_s: float) -> bytes: ...

    def headers(self, body: bytes) -> dict[str, str]:
        return {"Content-Type": "application/json"}


class Webhook(Receiver):
    kind = "webhook"

    def __init__(self, url: str, secret: str | None = None) -> None:
        super().__init__(url)
        self._secret = secret

    def body(self, changes: Sequence[Change], now_s: float) -> bytes:
        alerts = [change.alert for change in changes]
        return orjson.dumps({"version": WEBHOOK_FORMAT, "sent_at": format_instant(now_s // 1), "alerts": alerts})

    def headers(self, body: bytes) -> dict[str, str]:
        if self._secret is None:
            return super().headers(body)
        signature = hmac.new(self._secret.encode(), body, "sha256").hexdigest()
        return super().headers(body) | {"X-Bandwatch-Signature": f"sha256={signature}"}


class _PostableAlert(TypedDict):
    labels: dict[str, str]
    annotations: dict[str, str]
    startsAt: str
    endsAt: str
    generatorURL: NotRequired[str]


class Alertmanager(Receiver):
    kind = "alertmanager"
    # It keeps alerts in memory only, so this is also how long a restarted one goes without them.
    refresh_every_s = 30
    _PATH = "api/v2/alerts"
    #: Far off, so that an outage of the console is not taken for the end of every alert.
    _HOLDS_FOR_S = DAY_S

    def __init__(self, url: str, page_url: str | None = None) -> None:
        super().__init__(url)
        if not self.url.path.rstrip("/").endswith(self._PATH):
            self.url = self.url.joinpath(self._PATH).with_query(self.url.query)
        self._page_url = page_url

    def body(self, changes: Sequence[Change], now_s: float) -> bytes:
        # It knows an alert by its labels, so each set of them is sent once, as it ends up.
        posts = {tuple(post["labels"].items()): post for change in changes for post in self._posts(change, now_s)}
        return orjson.dumps(list(posts.values()))

    def _posts(self, change: Change, now_s: float) -> Iterable[_PostableAlert]:
        alert, firing, previous = change.alert, change.firing, change.previous
        # Event time may be simulated or long past, and Alertmanager goes by its own clock.
        starts_s = min(change.recorded_ms / 1000, now_s)
        if previous is not None and (not firing or _labels(previous) != _labels(alert)):
            yield self._post(previous, starts_s, starts_s)
        if firing:
            yield self._post(alert, starts_s, now_s + self._HOLDS_FOR_S)

    def _post(self, alert: Raw, starts_s: float, ends_s: float) -> _PostableAlert:
        post: _PostableAlert = {
            "labels": _labels(alert),
            "annotations": {"summary": str(alert.get("message")), "at": str(alert.get("at"))},
            "startsAt": format_instant(starts_s),
            "endsAt": format_instant(ends_s),
        }
        if self._page_url is not None:
            view = URL("/resource").with_query(id=alert.get("resource_id") or "")
            post["generatorURL"] = f"{self._page_url.rstrip('/')}/#{view}"
        return post


def _labels(alert: Raw) -> dict[str, str]:
    labels = {"alertname": alert.get("kind") or "alert", "service": "bandwatch", "alert_id": alert["id"]}
    names = ("severity", "resource_id", "participant", "market", "deployment_id")
    return labels | {name: str(alert[name]) for name in names if alert.get(name)}
