"""Running a worker as the whole process, to its exit."""

import asyncio
import gc
import logging
import os
import sys
from collections.abc import Callable, Coroutine
from typing import Any, NoReturn

import uvloop

from bandwatch.engine.state.store import StateFormatError
from bandwatch.kafka.connection import BrokerError
from bandwatch.worker.disk import DiskError
from bandwatch.worker.routing import UnknownRoutedFormat
from bandwatch.worker.settings import WorkerSettings
from bandwatch.worker.worker import Worker

log = logging.getLogger("bandwatch.worker")

Companion = Callable[[Worker], Coroutine[Any, Any, None]]


def serve(settings: WorkerSettings, log_level: str, *companions: Companion) -> int:
    """Gives the exit status. Companions run beside the worker; if one raises, it stops."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.ERROR)
    logging.getLogger("bandwatch").setLevel(log_level.upper())
    if log_level == "debug":
        for library in ("aiokafka", "faust", "mode"):
            logging.getLogger(library).setLevel(logging.INFO)
    # A step makes tens of thousands of short-lived objects, and the consumer's thread should not wait on it.
    gc.set_threshold(200_000, 20, 100)
    sys.setswitchinterval(0.001)
    loop = uvloop.new_event_loop()
    asyncio.set_event_loop(loop)
    return loop.run_until_complete(_run(settings, companions))


def exit_at_once(status: int) -> NoReturn:
    """Faust's thread and aiokafka's retries would otherwise hold the process for as long as the broker is away."""
    logging.shutdown()
    os._exit(status)


async def _run(settings: WorkerSettings, companions: tuple[Companion, ...]) -> int:
    try:
        worker = Worker(settings)
        for companion in companions:
            worker.spawn(companion(worker))
        await worker.run()
    except (BrokerError, DiskError, StateFormatError, UnknownRoutedFormat, OSError) as error:
        log.critical("%s", error)
    except Exception:
        log.critical("stopping on an unexpected error; nothing unfinished was acknowledged", exc_info=True)
    else:
        return 0
    return 1
