"""The flags that name the ledger and the receivers of alerts."""

import functools
from collections.abc import Callable
from typing import Any

import click

from bandwatch.cli.options import Command, option, with_options
from bandwatch.console.delivery.receivers import Alertmanager, Receiver, Webhook
from bandwatch.ledger.database import DEFAULT_URL, Database, LedgerError


def database_option(command: Command) -> Command:
    """Add --db, and pass it to the command as `database`."""

    @functools.wraps(command)
    def with_database(db: str, **arguments: Any) -> Any:
        try:
            database = Database(db)
        except LedgerError as error:
            raise click.UsageError(str(error)) from None
        try:
            return command(database=database, **arguments)
        except LedgerError as error:
            raise click.ClickException(str(error)) from None
        finally:
            database.close()

    help_text = "The ledger: a SQLite file, or postgresql://USER:PASSWORD@HOST/DATABASE."
    return option("--db", metavar="URL", default=DEFAULT_URL, help=help_text)(with_database)


_RECEIVER_OPTIONS = (
    option("--alertmanager", metavar="URL", multiple=True, help="Send alerts here. Repeat it for each of a cluster."),
    option(
        "--webhook",
        metavar="URL",
        multiple=True,
        help="Post alerts here; URL#participant=NAME posts only that one's. It may be repeated.",
    ),
    option("--webhook-secret", help="Sign each post with HMAC-SHA256."),
    option("--page-url", metavar="URL", help="Where people reach the console, for the links in alerts."),
)


def receiver_options(command: Command) -> Command:
    """Add the delivery flags, and pass them to the command as `receivers`."""

    @functools.wraps(command)
    def with_receivers(
        alertmanager: tuple[str, ...],
        webhook: tuple[str, ...],
        webhook_secret: str | None,
        page_url: str | None,
        **arguments: Any,
    ) -> Any:
        receivers: dict[str, Receiver] = {}
        makers: dict[str, tuple[tuple[str, ...], Callable[[str], Receiver]]] = {
            "--alertmanager": (alertmanager, lambda url: Alertmanager(url, page_url)),
            "--webhook": (webhook, lambda url: Webhook(url, page_url, webhook_secret)),
        }
        for flag, (urls, make) in makers.items():
            try:
                receivers |= {receiver.key: receiver for receiver in map(make, urls)}
            except ValueError as error:
                raise click.BadParameter(str(error), param_hint=flag) from None
        return command(receivers=tuple(receivers.values()), **arguments)

    return with_options(with_receivers, _RECEIVER_OPTIONS)
