"""Who is asking, and what they may see and do."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar, get_args

from bandwatch.web.token_file import NamedToken, Role, TokenFileError, hash_of, read_tokens
from bandwatch.web.tokens import is_token

log = logging.getLogger(__name__)

_LONGEST_NAME = 256


class _OfParticipant(Protocol):
    @property
    def participant(self) -> str | None: ...


T = TypeVar("T", bound=_OfParticipant)


class Refused(Exception):
    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status


class Caller(NamedTuple):
    #: Of the token, or of the user whom a proxy has named. None without either.
    name: str | None = None
    roles: frozenset[Role] = frozenset(get_args(Role))
    #: None for all.
    participants: frozenset[str] | None = None
    #: A proxy adds its token to whatever the browser sends, also from another site's page.
    through_proxy: bool = False

    def require(self, role: Role) -> None:
        """Whoever may operate or settle may also view."""
        if role not in self.roles and not (role == "view" and self.roles - {"ingest"}):
            raise Refused(403, f"this needs a token with the role {role}; yours has {', '.join(sorted(self.roles))}")

    def sees(self, participant: str | None) -> bool:
        """What belongs to no participant is seen only with a token for all."""
        return self.participants is None or participant in self.participants

    def visible(self, items: Iterable[T]) -> list[T]:
        return list(items) if self.participants is None else [each for each in items if self.sees(each.participant)]


class Access:
    """One shared token that may do anything, a file of named ones, both, or neither."""

    def __init__(self, token: str | None = None, path: Path | None = None) -> None:
        """Raises TokenFileError."""
        self._token, self._path = token, path
        self._by_hash: dict[str, NamedToken] = {}
        self._read_as: tuple[int, ...] | None = None
        self._trouble: str | None = None
        if path is not None:
            self._reread(path)

    @property
    def needs_token(self) -> bool:
        return self._token is not None or self._path is not None

    def _reread(self, path: Path) -> None:
        """If it has changed, so that a token is revoked at once."""
        found = path.stat() if path.exists() else None
        if (state := found and (found.st_ino, found.st_mtime_ns, found.st_size)) is None or state != self._read_as:
            self._by_hash, self._read_as = {token.sha256: token for token in read_tokens(path)}, state

    def caller(self, secret: str | None, headers: Mapping[str, str]) -> Caller:
        """Raises Refused."""
        if self._token is not None and is_token(secret, self._token):
            return Caller()
        if not secret or (token := self._named(secret)) is None:
            raise Refused(401, "this needs a valid token: send the header Authorization: Bearer TOKEN")
        name = token.name
        if token.user_header is not None:
            name = headers.get(token.user_header, "").strip()
            if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
                raise Refused(403, f"the proxy {token.name} must name its user in the header {token.user_header}")
        participants = None if token.participants is None else frozenset(token.participants)
        return Caller(name, frozenset(token.roles), participants, token.user_header is not None)

    def _named(self, secret: str) -> NamedToken | None:
        if self._path is None:
            return None
        try:
            self._reread(self._path)
        except (TokenFileError, OSError) as error:
            if str(error) != self._trouble:
                log.error("%s", error)
            self._trouble = str(error)
            raise Refused(503, "the file of tokens cannot be read; the server's log says why") from None
        self._trouble = None
        return self._by_hash.get(hash_of(secret))
