"""`--skip-offset`"""

import re
from collections.abc import Callable, Collection, Sequence

from bandwatch.cli.options import Command, option, parsed_by


def skip_offset_option(topics: Collection[str]) -> Callable[[Command], Command]:
    """Passes the command `skip_offsets`: a set of short topic names, each with a partition and an offset."""

    def parse_one(value: str) -> tuple[str, int, int]:
        if not (found := re.fullmatch(r"([^:]+):([0-9]{1,9}):([0-9]{1,18})", value)):
            raise ValueError(f"{value!r} is not TOPIC:PARTITION:OFFSET")
        if found[1] not in topics:
            raise ValueError(f"{found[1]!r} is not one of {', '.join(topics)}; leave out the prefix")
        return found[1], int(found[2]), int(found[3])

    def parse(values: Sequence[str]) -> frozenset[tuple[str, int, int]]:
        return frozenset(map(parse_one, values))

    return option(
        "--skip-offset",
        "skip_offsets",
        metavar="TOPIC:PARTITION:OFFSET",
        multiple=True,
        callback=parsed_by(parse),
        help="Reject this message unread, and go on. It may be repeated.",
    )
