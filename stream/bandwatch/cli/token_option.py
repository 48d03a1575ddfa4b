"""The --token and --tokens flags."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from bandwatch.cli.options import Command, option, with_options
from bandwatch.web.access import Access
from bandwatch.web.token_file import TokenFileError

MIN_TOKEN_LENGTH = 16
TOKEN_FILE = click.Path(dir_okay=False, path_type=Path)


def check_token(token: str) -> None:
    """Refuse a token that is easy to guess or cannot travel in a header."""
    if len(token) < MIN_TOKEN_LENGTH or not all("!" <= character <= "~" for character in token):
        cause = f"a token is {MIN_TOKEN_LENGTH} or more ASCII characters with no spaces"
        raise click.BadParameter(cause, param_hint="--token")


def access_options(server: str) -> Callable[[Command], Command]:
    """Add both flags, and pass them to the command as `access`. Each server has a variable of its own too."""
    options = (
        click.option(
            "--token",
            envvar=[f"BANDWATCH_{server.upper()}_TOKEN", "BANDWATCH_TOKEN"],
            show_envvar=True,
            help="A token that may do anything. Safer in the environment than on the command line.",
        ),
        option("--tokens", type=TOKEN_FILE, help="The file of named tokens that `bandwatch token` keeps."),
    )

    def add(command: Command) -> Command:
        @functools.wraps(command)
        def with_access(token: str | None, tokens: Path | None, **arguments: Any) -> Any:
            if token is not None:
                check_token(token)
            try:
                access = Access(token, tokens)
            except TokenFileError as error:
                raise click.BadParameter(str(error), param_hint="--tokens") from None
            return command(access=access, **arguments)

        return with_options(with_access, options)

    return add
