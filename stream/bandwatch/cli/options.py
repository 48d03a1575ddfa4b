"""Flags that several commands share."""

import functools
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import click

from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.oauth import AWS_SIGNER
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


def _token_url(text: str) -> str:
    # Imported here because aiohttp would slow the start of every command.
    from bandwatch.web.tokens import is_loopback

    url = urlsplit(text)
    if not url.hostname or url.port == 0 or url.username is not None or not re.fullmatch("[!-~]+", text):
        raise ValueError("give an address such as https://login.example.org/token, with no user name in it")
    if url.scheme != "https" and not (url.scheme == "http" and is_loopback(url.hostname)):
        raise ValueError("it must begin with https://, or the client secret could be overheard")
    return text


def _extensions(texts: Sequence[str]) -> tuple[tuple[str, str], ...]:
    for text in texts:
        if not re.fullmatch("(?!auth=)[A-Za-z]+=[ -~]+", text):
            raise ValueError(f"{text!r} is not NAME=VALUE, with a name of letters other than 'auth'")
    return tuple((name, value) for name, _, value in (text.partition("=") for text in texts))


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
        type=click.Choice(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"]),
        default=Connection.sasl_mechanism,
    ),
    option("--sasl-username", help="Log in to the broker with SASL. For OAUTHBEARER, the client id."),
    option("--sasl-password", help="For OAUTHBEARER, the client secret. Safer in the environment."),
    option(
        "--sasl-token-url",
        callback=parsed_by(_token_url),
        help="For OAUTHBEARER: the OpenID Connect provider's token endpoint.",
    ),
    option("--sasl-scope", help="The scope to ask that endpoint for."),
    option(
        "--sasl-aws-region",
        callback=matching(r"[a-z]+(-[a-z]+)+-\d+", "an AWS region, such as us-east-1"),
        help="For OAUTHBEARER: log in to Amazon MSK in this region with IAM.",
    ),
    option(
        "--sasl-extension",
        multiple=True,
        metavar="NAME=VALUE",
        callback=parsed_by(_extensions),
        help="For OAUTHBEARER: sent to the broker with the token. May be repeated.",
    ),
)


def _misuse(connection: Connection) -> str | None:
    """What is wrong with these flags together."""
    oidc, aws, named = connection.sasl_token_url, connection.sasl_aws_region, connection.sasl_username is not None
    oauth = connection.sasl_mechanism == "OAUTHBEARER"
    faults = {
        "--tls-key-file needs --tls-cert-file": connection.tls_key_file and not connection.tls_cert_file,
        "--sasl-username and --sasl-password go together": named != (connection.sasl_password is not None),
        "--sasl-token-url, --sasl-aws-region and --sasl-extension need --sasl-mechanism OAUTHBEARER": (
            not oauth and (oidc or aws or connection.sasl_extension)
        ),
        "OAUTHBEARER needs either --sasl-token-url or --sasl-aws-region": oauth and bool(oidc) == bool(aws),
        "--sasl-token-url needs the client id and secret, as --sasl-username and --sasl-password": oidc and not named,
        "--sasl-scope needs --sasl-token-url": connection.sasl_scope and not oidc,
        "--sasl-aws-region uses AWS's own credentials, and no --sasl-username": aws and named,
        "--sasl-aws-region needs --tls": aws and not connection.encrypted,
        "--sasl-aws-region needs an extra: pip install 'bandwatch[msk]'": aws and not find_spec(AWS_SIGNER),
    }
    return next((fault for fault, found in faults.items() if found), None)


def connection_options(command: Command) -> Command:
    """Add the broker flags, and pass them to the command as `connection`."""

    @functools.wraps(command)
    def with_connection(**arguments: Any) -> Any:
        connection = Connection(
            **{field.name: arguments.pop(field.name) for field in fields(Connection) if field.name in arguments}
        )
        if misuse := _misuse(connection):
            raise click.UsageError(misuse)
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
    help="For topics that do not exist yet (default 8). Only `bandwatch rebuild` changes it later.",
)


def _load_rulebook(_context: click.Context, _parameter: click.Parameter, path: Path | None) -> RuleBook:
    try:
        return RuleBook() if path is None else RuleBook.from_toml(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise click.BadParameter(f"{path}: {error}") from None


rules_option = option(
    "--rules", "rulebook", type=EXISTING_FILE, callback=_load_rulebook, help="Your own rule packs, in TOML."
)
