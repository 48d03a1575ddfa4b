"""`bandwatch publish`"""

import asyncio

from bandwatch.cli.input_files import InputFiles, file_command
from bandwatch.cli.options import connection_options, partitions_option
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.publisher import open_publisher


@file_command
@connection_options
@partitions_option
def publish(files: InputFiles, connection: Connection, partitions: int | None) -> None:
    """Send files to the input topics."""

    async def send() -> None:
        async with open_publisher(connection, partitions) as publisher:
            for chunk in files.chunks():
                files.reject(chunk, await publisher.publish(chunk.records))

    asyncio.run(send())
    files.finish("published")
