"""`bandwatch token`"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

import click
from pydantic import ValidationError

from bandwatch.cli.options import option
from bandwatch.cli.render.tables import print_table
from bandwatch.cli.token_option import TOKEN_FILE
from bandwatch.records.times import format_instant
from bandwatch.records.wire import describe_errors
from bandwatch.web.token_file import NamedToken, Role, TokenFileError, editing, hash_of, new_secret, read_tokens

_file_option = option("--tokens", "path", type=TOKEN_FILE, required=True, help="The file of named tokens.")


@click.group()
def token() -> None:
    """Add, list and revoke the named tokens of the console and the gateway."""


@contextmanager
def _reporting() -> Iterator[None]:
    try:
        yield
    except TokenFileError as error:
        raise click.ClickException(str(error)) from None


@token.command()
@click.argument("name")
@_file_option
# These have no variables, so that one meant for another command cannot change what a token allows.
@click.option("--role", type=click.Choice(get_args(Role)), multiple=True, required=True, help="It may be repeated.")
@click.option("--participant", multiple=True, help="Limit it to this participant. It may be repeated.")
@click.option("--user-header", metavar="HEADER", help="It is for a proxy, which names its user in this header.")
def add(name: str, path: Path, role: tuple[Role, ...], participant: tuple[str, ...], user_header: str | None) -> None:
    """Print a new token. Only its hash is stored, so it cannot be shown again."""
    secret, terms = new_secret(), {"roles": sorted(set(role)), "participants": sorted(set(participant)) or None}
    try:
        added = NamedToken.model_validate(
            {"name": name, "sha256": hash_of(secret), "user_header": user_header}
            | {"added_at": format_instant(int(time.time())), **terms}
        )
    except ValidationError as error:
        raise click.UsageError(describe_errors(error)) from None
    with _reporting(), editing(path) as tokens:
        if any(other.name == name for other in tokens):
            raise click.ClickException(f"there is already a token named {name}; revoke it first, or use another name")
        tokens.append(added)
    click.echo(secret)


@token.command("list")
@_file_option
def list_tokens(path: Path) -> None:
    """Show each token's name and what it allows."""
    with _reporting():
        tokens = read_tokens(path)
    rows = [
        [
            each.name,
            ", ".join(each.roles),
            ", ".join(each.participants or ["(all)"]),
            each.user_header or "",
            format_instant(each.added_at.timestamp()),
        ]
        for each in tokens
    ]
    print_table("Tokens", ("name", "roles", "participants", "user header", "added"), rows)


@token.command()
@click.argument("name")
@_file_option
def revoke(name: str, path: Path) -> None:
    """Remove a token. Running servers refuse it from their next request on."""
    with _reporting(), editing(path) as tokens:
        if (found := next((each for each in tokens if each.name == name), None)) is None:
            raise click.ClickException(f"{path} has no token named {name}")
        tokens.remove(found)
