"""Keeping a partition's disk up to date while another worker serves it, so that a takeover has little to read."""

import asyncio
import logging
from math import inf

from bandwatch.kafka.topics import UNREACHABLE
from bandwatch.worker.disk import PartitionDisk
from bandwatch.worker.shard import ShardContext

log = logging.getLogger(__name__)

_RETRY_S = 2


async def follow(context: ShardContext, partition: int, disk: PartitionDisk, *, for_ever: bool) -> None:
    """Or else until the disk has all that the changelog holds now."""
    while True:
        try:
            return await context.restorer(partition, disk).restore(inf if for_ever else None)
        except UNREACHABLE as error:
            log.warning("the standby copy of partition %d is behind, and is being retried: %r", partition, error)
            await asyncio.sleep(_RETRY_S)
