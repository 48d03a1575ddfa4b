"""Reading one `oadrEvent`."""

from xml.etree.ElementTree import Element

from pydantic import TypeAdapter, ValidationError

from bandwatch.openadr.elements import count_at, duration_s_at, instant_s_at, text_at
from bandwatch.openadr.mapping import Mapping, map_event
from bandwatch.openadr.state import OPEN_END_S, Event
from bandwatch.records.fields import Name

_NAME: TypeAdapter[str] = TypeAdapter(Name)
_REFUSALS_SHOWN = 3


def read_event(element: Element, mapping: Mapping, ven_id: str | None, now_s: int) -> Event:
    """An event that cannot be read comes back with no spans, and says why in its `refusal`."""
    descriptor, period = "eiEvent/eventDescriptor", "eiEvent/eiActivePeriod/properties"
    status = text_at(element, f"{descriptor}/eventStatus")
    event = Event(
        # One character over the limit is enough for it to be refused.
        event_id=text_at(element, f"{descriptor}/eventID")[:129],
        notified_s=now_s,
        closed=status == "cancelled",
        needs_answer=text_at(element, "oadrResponseRequired") != "never",
    )
    try:
        event.modification = count_at(element, f"{descriptor}/modificationNumber")
        event.priority = count_at(element, f"{descriptor}/priority")
        event.modified_s = instant_s_at(element, f"{descriptor}/modificationDateTime")
        created_s = instant_s_at(element, f"{descriptor}/createdDateTime")
        # Servers renew createdDateTime as an event goes on, so the earliest time known is the best.
        event.notified_s = min(filter(None, (created_s, event.modified_s, now_s)))
        start_s = instant_s_at(element, f"{period}/dtstart/date-time")
        length_s = duration_s_at(element, f"{period}/duration/duration")
        if start_s is None or length_s is None:
            raise ValueError("it has no start or no duration")
        event.start_s, event.end_s = start_s, min(start_s + length_s, OPEN_END_S) if length_s else OPEN_END_S
        event.closed |= status == "completed" and not length_s
        _NAME.validate_python(event.event_id)
        event.spans, refusals = map_event(element.findall("eiEvent")[0], start_s, event.end_s, mapping, ven_id)
        event.end_s = max([event.end_s, *(span.end_s for span in event.spans)])
    except ValidationError:
        refusals = ["its eventID must be 1 to 128 printable characters"]
    except ValueError as error:
        refusals = [str(error)]
    if len(refusals) > _REFUSALS_SHOWN:
        refusals[_REFUSALS_SHOWN:] = [f"and {len(refusals) - _REFUSALS_SHOWN} more"]
    event.refusal = "; ".join(refusals)
    return event
