"""The file of named tokens. It holds only a hash of each."""

import fcntl
import hashlib
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bandwatch.records.fields import Instant, Name
from bandwatch.records.wire import describe_errors

Role = Literal["view", "operate", "settle", "ingest"]
MAX_TOKENS = 10_000


class TokenFileError(Exception):
    """The message names the file and the cause."""


class NamedToken(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    name: Name
    sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    roles: Annotated[tuple[Role, ...], Field(min_length=1)]
    #: None for all.
    participants: Annotated[tuple[Name, ...], Field(min_length=1)] | None
    #: If it is a proxy's: the header in which that names the user whom it has authenticated.
    user_header: Annotated[str, Field(pattern="^[A-Za-z0-9-]{1,64}$")] | None
    added_at: Instant


class _Contents(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal[1]
    tokens: Annotated[list[NamedToken], Field(max_length=MAX_TOKENS)]


def new_secret() -> str:
    return f"bw_{secrets.token_urlsafe(32)}"


def hash_of(secret: str) -> str:
    """A secret has 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def read_tokens(path: Path) -> list[NamedToken]:
    try:
        return _Contents.model_validate_json(path.read_bytes()).tokens
    except OSError as error:
        raise TokenFileError(f"{path}: {error.strerror}; `bandwatch token add` makes the file") from None
    except ValidationError as error:
        raise TokenFileError(f"{path} is not a file of tokens in format 1: {describe_errors(error)}") from None


@contextmanager
def editing(path: Path) -> Iterator[list[NamedToken]]:
    """One editor at a time. The file is replaced whole, so a server never reads half of it."""
    path = path.resolve()
    try:
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            tokens = read_tokens(path) if path.exists() else []
            yield tokens
            if len(tokens) > MAX_TOKENS:
                raise TokenFileError(f"{path} can hold no more than {MAX_TOKENS:,} tokens")
            with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=path.parent, delete=False) as new:
                new.write(_Contents(format=1, tokens=tokens).model_dump_json(indent=2) + "\n")
                new.flush()
                os.fsync(new.fileno())
            if path.exists():
                # A server that runs as another user must still be able to read it.
                old = path.stat()
                Path(new.name).chmod(old.st_mode)
                os.chown(new.name, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
            Path(new.name).replace(path)
        finally:
            os.close(folder)
    except OSError as error:
        raise TokenFileError(f"{path} cannot be written: {error.strerror}") from None
