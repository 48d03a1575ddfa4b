"""`bandwatch gateway`"""

import asyncio
import logging
import signal
from contextlib import suppress

import click

from bandwatch.cli.options import connection_options, option, partitions_option
from bandwatch.cli.token_option import access_options
from bandwatch.gateway.publisher import ReconnectingPublisher
from bandwatch.gateway.server import gateway_server
from bandwatch.kafka.connection import Connection
from bandwatch.web.access import Access
from bandwatch.web.tokens import is_loopback


@click.command()
@connection_options
@partitions_option
@access_options("gateway")
@option("--host", default="127.0.0.1", help="The address to listen on.")
@option("--port", type=click.IntRange(1, 65535), default=8068)
def gateway(connection: Connection, partitions: int | None, access: Access, host: str, port: int) -> None:
    """Take records over HTTP, and answer once the broker has them."""
    if not access.needs_token:
        raise click.UsageError("the gateway needs --token or --tokens")
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    with suppress(KeyboardInterrupt):
        asyncio.run(_serve(ReconnectingPublisher(connection, partitions), access, host, port))


async def _serve(publisher: ReconnectingPublisher, access: Access, host: str, port: int) -> None:
    await publisher.connect()
    stopping = asyncio.Event()
    with suppress(NotImplementedError):
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    try:
        async with gateway_server(publisher, access, host, port):
            click.echo(f"taking records at http://{f'[{host}]' if ':' in host else host}:{port}/v1/records", err=True)
            if not is_loopback(host):
                click.echo("this is plain HTTP: put a proxy with TLS in front, or the token can be overheard", err=True)
            await stopping.wait()
    except OSError as error:
        raise click.ClickException(f"cannot listen on {host}:{port}: {error.strerror or error}") from None
    finally:
        await publisher.close()
