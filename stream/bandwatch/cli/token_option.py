"""The --token flag of the console and the gateway."""

import click

MIN_TOKEN_LENGTH = 16


def check_token(token: str) -> None:
    """Refuse a token that is easy to guess or cannot travel in a header."""
    if len(token) < MIN_TOKEN_LENGTH or not all("!" <= character <= "~" for character in token):
        cause = f"a token is {MIN_TOKEN_LENGTH} or more ASCII characters with no spaces"
        raise click.BadParameter(cause, param_hint="--token")
