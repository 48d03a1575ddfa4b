"""Removing interval history from the packed revisions."""

import numpy as np
import sqlalchemy as sql

from bandwatch.ledger.entries import RUNNING_TOTALS
from bandwatch.ledger.packed import feed, hours
from bandwatch.ledger.packed.feed import F
from bandwatch.ledger.tables import FEED


def prune(connection: sql.Connection, before_ms: int) -> bool:
    """Prune the hours that the oldest row of the feed lists. Gives whether there was one to look at."""
    oldest = connection.execute(FEED.select().where(F.unpruned_ms < before_ms).order_by(F.unpruned_ms).limit(1)).first()
    if oldest is None:
        return False
    places = feed.decode(oldest.places)
    loaded = hours.load(connection, {(series, hour_s) for _, series, hour_s in places.tolist()}).values()
    changed = []
    for hour in loaded:
        # A total that is the latest now goes when pruning reaches its replacement.
        spared = hour.latest().values() if oldest.type in RUNNING_TOTALS else ()
        kept = [packed for packed in hour.revisions if packed.recorded_ms >= before_ms or packed in spared]
        if len(kept) < len(hour.revisions):
            hour.revisions[:] = kept
            changed.append(hour)
    hours.save(connection, changed)

    recorded_ms = {packed.seq: packed.recorded_ms for hour in loaded for packed in hour.revisions}
    places = places[np.isin(places[:, 0], list(recorded_ms))]
    if len(places):
        left_ms = (recorded_ms[seq] for seq in places[:, 0].tolist())
        unpruned_ms = min((time_ms for time_ms in left_ms if time_ms >= before_ms), default=None)
        change = FEED.update().values(unpruned_ms=unpruned_ms, places=feed.encode(places))
        connection.execute(change.where(F.first_seq == oldest.first_seq))
    else:
        connection.execute(FEED.delete().where(F.first_seq == oldest.first_seq))
    return True
