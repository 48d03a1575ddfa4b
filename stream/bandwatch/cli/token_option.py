"""The --token flag of the console and the gateway."""

import click

MIN_TOKEN_LENGTH = 16


def check_token(_context: click.Context, _parameter: click.Parameter, token: str | None) -> str | None:
    """Refuse a token that is easy to guess or cannot travel in a header."""
    if token is not None and (len(token) < MIN_TOKEN_LENGTH or not all("!" <= each <= "~" for each in token)):
        raise click.BadParameter(f"a token is {MIN_TOKEN_LENGTH} or more ASCII characters with no spaces")
    return token
