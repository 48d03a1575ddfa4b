"""What each kind of receiver is sent."""

import hashlib
import hmac
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, NotRequired, TypedDict
from urllib.parse import parse_qs

import orjson
from yarl import URL

from bandwatch.console.silences import labels_of
from bandwatch.ledger.deliveries import Change
from bandwatch.records.alerts import link_to
from bandwatch.records.times import DAY_S, format_instant
from bandwatch.records.wire import Raw

WEBHOOK_FORMAT = 1


class Receiver(ABC):
    kind: ClassVar[str]
    _SETTINGS: ClassVar[tuple[str, ...]] = ()
    #: How often it must be told again what is still firing.
    refresh_every_s: ClassVar[float | None] = None
    #: It applies the silences itself.
    has_silences: ClassVar[bool] = False
    takes_acknowledgements: ClassVar[bool] = False

    def __init__(self, url: str, page_url: str | None = None) -> None:
        """The fragment of the URL, which is never sent, may hold settings. Raises ValueError."""
        self.url, self._page_url = URL(url), page_url
        self._settings = parse_qs(self.url.raw_fragment, keep_blank_values=True) if "=" in self.url.raw_fragment else {}
        if self._settings.keys() - set(self._SETTINGS) or any("" in values for values in self._settings.values()):
            raise ValueError(
                f"after #, it can have {' or '.join(f'{name}=VALUE' for name in self._SETTINGS) or 'nothing'}"
            )
        #: It is sent only their alerts. None for all.
        self.participants = frozenset(self._settings.get("participant", ())) or None
        if self._settings:
            self.url = self.url.with_fragment("&".join(sorted(self.participants or ())) or None)
        if self.url.scheme not in ("http", "https") or not self.url.host:
            raise ValueError("must be an http:// or https:// URL")
        # The path may hold a secret, so it is never shown; a new password is still the same receiver.
        self.key = f"{self.kind}-{hashlib.sha256(str(self.url.with_user(None)).encode()).hexdigest()[:16]}"
        self.name = f"{self.kind} {self.url.host_port_subcomponent} ({self.key[-4:]})"

    @abstractmethod
    def body(self, changes: Sequence[Change], now_s: float) -> bytes: ...

    def headers(self, body: bytes) -> dict[str, str]:
        return {"Content-Type": "application/json"}

    def _link(self, alert: Raw) -> str | None:
        if self._page_url is None:
            return None
        return f"{self._page_url.rstrip('/')}/{alert.get('link') or link_to(str(alert.get('resource_id')))}"


class Webhook(Receiver):
    kind = "webhook"
    _SETTINGS = ("participant", "secret")
    takes_acknowledgements = True

    def __init__(self, url: str, page_url: str | None = None, secret: str | None = None) -> None:
        super().__init__(url, page_url)
        self._secret = self._settings.get("secret", [secret])[-1]

    def body(self, changes: Sequence[Change], now_s: float) -> bytes:
        alerts = [change.record for change in changes if change.record["type"] == "alert"]
        return orjson.dumps(
            {
                "version": WEBHOOK_FORMAT,
                "sent_at": format_instant(now_s // 1),
                "alerts": [alert | {"link": link} if (link := self._link(alert)) else alert for alert in alerts],
                "acknowledgements": [change.record for change in changes if change.record["type"] != "alert"],
            }
        )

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
    has_silences = True
    _PATH = "api/v2/alerts"
    _ANNOTATIONS = ("at", "action", "at_stake_mw", "at_stake_usd")
    #: Far off, so that an outage of the console is not taken for the end of every alert.
    _HOLDS_FOR_S = DAY_S

    def __init__(self, url: str, page_url: str | None = None) -> None:
        super().__init__(url, page_url)
        if not self.url.path.rstrip("/").endswith(self._PATH):
            self.url = self.url.joinpath(self._PATH).with_query(self.url.query)

    def api_url(self, *path: str) -> URL:
        root = self.url.with_path(self.url.path.rstrip("/").removesuffix("alerts"))
        return root.joinpath(*path).with_query(self.url.query)

    def body(self, changes: Sequence[Change], now_s: float) -> bytes:
        # It knows an alert by its labels, so each set of them is sent once, as it ends up.
        posts = {tuple(post["labels"].items()): post for change in changes for post in self._posts(change, now_s)}
        return orjson.dumps(list(posts.values()))

    def _posts(self, change: Change, now_s: float) -> Iterable[_PostableAlert]:
        alert, firing, previous = change.record, change.firing, change.previous
        # Event time may be simulated or long past, and Alertmanager goes by its own clock.
        starts_s = min(change.recorded_ms / 1000, now_s)
        if previous is not None and (not firing or labels_of(previous) != labels_of(alert)):
            yield self._post(previous, starts_s, starts_s)
        if firing:
            yield self._post(alert, starts_s, now_s + self._HOLDS_FOR_S)

    def _post(self, alert: Raw, starts_s: float, ends_s: float) -> _PostableAlert:
        post: _PostableAlert = {
            "labels": labels_of(alert),
            "annotations": {"summary": str(alert.get("message"))}
            | {name: str(alert[name]) for name in self._ANNOTATIONS if alert.get(name) is not None},
            "startsAt": format_instant(starts_s),
            "endsAt": format_instant(ends_s),
        }
        if link := self._link(alert):
            post["generatorURL"] = link
        return post
