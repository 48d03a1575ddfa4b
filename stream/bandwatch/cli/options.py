"""Flags that several commands share."""

import functools
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.markets.rulebook import RuleBook

Command = Callable[..., Any]
Callback = Callable[[click.Context, click.Parameter, Any], Any]
FILE_OR_STDIN = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def option(flag: str, *names: str, **settings: Any) -> Callable[[Command], Command]:
    """`click.option`, with the flag's BANDWATCH_ environment variable."""
    variable = "BANDWATCH_" + flag.split("/")[0].removeprefix("--").upper().replace("-", "_")
    return click.option(flag, *names, envvar=variable, show_envvar=True, show_default=True, **settings)


def with_options(command: Command, options: Sequence[Callable[[Command], Command]]) -> Command:
    for add_option in reversed(options):
        command = add_option(command)
    return command


def parsed_by(parse: Callable[[Any], Any]) -> Callback:
    """A flag's callback. It parses the value if there is one, and reports a ValueError as a bad value."""

    def callback(_context: click.Context, _parameter: click.Parameter, value: Any) -> Any:
        try:
            return None if value is None else parse(value)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def matching(pattern: str, expected: str) -> Callback:
    def check(value: str) -> str:
        if not re.fullmatch(pattern, value):
            raise ValueError(f"{value!r} is not {expected}")
        return value

    return parsed_by(check)


_ADDRESS = r"[^\s,/]+:\d{1,5}"
_CONNECTION_OPTIONS = (
    option(
        "--broker",
        required=True,
        metavar="HOST:PORT",
        callback=matching(f"{_ADDRESS}(,{_ADDRESS})*", "HOST:PORT, or several with commas between"),
        help="The Kafka broker.",
    ),
    option(
        "--prefix",
        default=Connection.prefix,
        callback=matching(r"[A-Za-z0-9._-]{1,200}", "made of letters, digits, '.', '_' and '-'"),
        help="Topics are named PREFIX.NAME.",
    ),
    option("--tls", is_flag=True, help="Encrypt the broker connection, trusting the system's authorities."),
    option("--tls-ca-file", type=EXISTING_FILE, help="Encrypt it, trusting this authority (PEM)."),
    option("--tls-cert-file", type=EXISTING_FILE, help="A client certificate (PEM)."),
    option("--tls-key-file", type=EXISTING_FILE, help="The client certificate's key (PEM)."),
    option(
        "--sasl-mechanism",
        type=click.Choice(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]),
        default=Connection.sasl_mechanism,
    ),
    option("--sasl-username", help="Log in to the broker with SASL."),
    option("--sasl-password", help="Safer in the environment than on the command line."),
)


def connection_options(command: Command) -> Command:
    """Add the broker flags, and pass them to the command as `connection`."""

    @functools.wraps(command)
    def with_connection(**arguments: Any) -> Any:
        connection = Connection(
            **{field.name: arguments.pop(field.name) for field in fields(Connection) if field.name in arguments}
        )
        if (connection.sasl_username is None) != (connection.sasl_password is None):
            raise click.UsageError("--sasl-username and --sasl-password go together")
        # The client logs every retry. What it cannot get past arrives here as a BrokerError.
        logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
        try:
            return command(connection=connection, **arguments)
        except BrokerError as error:
            raise click.ClickException(str(error)) from None

    return with_options(with_connection, _CONNECTION_OPTIONS)


partitions_option = option(
    "--partitions",
    type=click.IntRange(1, 1024),
    help="For topics that do not exist yet (default 8). It cannot change later.",
)


def _load_rulebook(_context: click.Context, _parameter: click.Parameter, path: Path | None) -> RuleBook:
    try:
        return RuleBook() if path is None else RuleBook.from_toml(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise click.BadParameter(f"{path}: {error}") from None


rules_option = option(
    "--rules", "rulebook", type=EXISTING_FILE, callback=_load_rulebook, help="Your own rule packs, in TOML."
)
