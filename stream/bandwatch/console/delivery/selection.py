"""Which changes are news to a receiver."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from bandwatch.console.alerts import OpenAlerts, Stakes
from bandwatch.console.delivery.receivers import Receiver
from bandwatch.console.silences import labels_of
from bandwatch.ledger.deliveries import Change
from bandwatch.records.wire import Raw


class Selection(NamedTuple):
    changes: list[Change]
    #: By id, for each alert of which that has changed.
    is_withheld: dict[str, bool]


def select(changes: Iterable[Change], withheld: Collection[str], receiver: Receiver, alerts: OpenAlerts) -> Selection:
    """An alert is sent when it begins to need someone, when its severity changes, and when it resolves."""

    def speaks(alert: Raw) -> bool:
        stakes = Stakes.of(alert)
        return not (stakes.part_of or stakes.is_history(alerts.history_after_s))

    selected, now_withheld = [], dict[str, bool]()
    for change in changes:
        record, previous = change.record, change.previous
        if receiver.participants is not None and record.get("participant") not in receiver.participants:
            continue
        if record["type"] != "alert":
            selected += [change] * receiver.takes_acknowledgements
            continue
        was_withheld = now_withheld.get(record["id"], record["id"] in withheld)
        was_told, withhold = previous is not None and not was_withheld, False
        if not change.firing:
            # It may have been sent before a silence held a later revision back.
            selected += [change] * (was_told or (previous is not None and speaks(previous)))
        elif not (was_told and previous is not None and labels_of(previous) == labels_of(record)):
            silenced = not receiver.has_silences and alerts.silences.until_s(labels_of(record)) is not None
            withhold = silenced or not (was_told or speaks(record))
            selected += [change if was_told else change._replace(previous=None)] * (not withhold)
        if withhold != was_withheld:
            now_withheld[record["id"]] = withhold
    return Selection(selected, now_withheld)
