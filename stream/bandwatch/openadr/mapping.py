"""What an event's signals ask of which resources. Whatever cannot be mapped is refused by name."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from bandwatch.files.units import ELECTRIC, UNITS, unit_named
from bandwatch.openadr.elements import duration_s_at, instant_s_at, shown, text_at
from bandwatch.openadr.state import OPEN_END_S, Span
from bandwatch.records.times import HOUR_S

MAX_INTERVALS = 1000
MAX_SIGNALS = 20
_LARGEST_MW = 1e6
_SCALES = {"none": 1.0, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
_MAPPED_SIGNALS = {("SIMPLE", "level"), ("LOAD_DISPATCH", "setpoint"), ("LOAD_DISPATCH", "delta")}


@dataclass(frozen=True)
class Mapping:
    #: Who is meant by an event that is addressed to the whole client.
    resource_id: str | None = None
    #: The resources for each kind and name of target, such as ("groupID", "north").
    targets: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    #: The MW of a SIMPLE level, by resource and level. A resource of None stands for any.
    levels_mw: dict[tuple[str | None, int], float] = field(default_factory=dict)
    positive_setpoint: str | None = None
    follow_test_events: bool = False

    @property
    def resource_ids(self) -> list[str]:
        named = {resource_id for resource_ids in self.targets.values() for resource_id in resource_ids}
        return sorted(named | ({self.resource_id} if self.resource_id else set()))


def map_event(
    event: Element, start_s: int, end_s: int, mapping: Mapping, ven_id: str | None
) -> tuple[list[Span], list[str]]:
    """The targets that an `eiEvent` sets, and the reason for each part that is refused."""
    if text_at(event, "eventDescriptor/testEvent").lower() not in ("", "false") and not mapping.follow_test_events:
        return [], ["it is a test event; give --follow-test-events to follow it"]
    signals = event.findall("eiEventSignals/eiEventSignal")
    if not 0 < len(signals) <= MAX_SIGNALS:
        return [], [f"it has {len(signals)} signals, and must have 1 to {MAX_SIGNALS}"]
    spans: dict[str, list[Span]] = {}
    dispatched: set[str] = set()
    refusals: list[str] = []
    # Servers send SIMPLE beside LOAD_DISPATCH for simpler clients. The latter is exact, so it goes first.
    for signal in sorted(signals, key=lambda signal: _name(signal) == "SIMPLE"):
        name, signal_type = _name(signal), text_at(signal, "signalType")
        try:
            if (name, signal_type) not in _MAPPED_SIGNALS:
                raise ValueError("only SIMPLE level, and LOAD_DISPATCH setpoint or delta, give a target")
            targets = signal.findall("eiTarget/*") or event.findall("eiTarget/*")
            resource_ids = set(_resources(targets, mapping, ven_id, refusals))
            if name == "SIMPLE":
                resource_ids -= dispatched
            else:
                dispatched |= resource_ids
            if twice := sorted(resource_ids & spans.keys()):
                spans |= {resource_id: [] for resource_id in twice}
                raise ValueError(f"another signal also sets a target for {twice[0]}")
            intervals = list(_intervals(signal, start_s, end_s))
            spans |= {
                resource_id: [
                    Span(resource_id, from_s, to_s, _target_mw(signal, resource_id, value, length_s, mapping))
                    for from_s, to_s, length_s, value in intervals
                ]
                for resource_id in sorted(resource_ids)
            }
        except ValueError as error:
            refusals.append(f"signal {shown(name)} of type {shown(signal_type)}: {error}")
    return [span for found in spans.values() for span in found], list(dict.fromkeys(refusals))


def _name(signal: Element) -> str:
    name = text_at(signal, "signalName")
    return "SIMPLE" if name == "simple" else name


def _resources(targets: list[Element], mapping: Mapping, ven_id: str | None, refusals: list[str]) -> Iterator[str]:
    named = [(target.tag, "".join(target.itertext()).strip()) for target in targets]
    # Beside a narrower target, our own venID only addresses the event.
    chosen = [target for target in named if target[0] != "venID"]
    ours = ("venID", ven_id or "")
    if not chosen:
        chosen = [ours] if ours in named or not named else named
    for kind, name in chosen:
        if (kind, name) in mapping.targets:
            yield from mapping.targets[kind, name]
        elif (kind, name) != ours:
            refusals.append(f"its target has no resource; give --target {shown(f'{kind}:{name}=RESOURCE', 200)}")
        elif mapping.resource_id:
            yield mapping.resource_id
        else:
            refusals.append("it is addressed to the whole client; give --resource-id")


def _intervals(signal: Element, start_s: int, end_s: int) -> Iterator[tuple[int, int, int, float]]:
    """The start, end, stated length and value of each interval. One with no start follows the one before."""
    intervals = signal.findall("intervals/interval")
    if not 0 < len(intervals) <= MAX_INTERVALS:
        raise ValueError(f"it has {len(intervals)} intervals, and must have 1 to {MAX_INTERVALS}")
    lengths_s = [duration_s_at(interval, "duration/duration") or 0 for interval in intervals]
    # An openleadr server leaves the gaps between intervals out of the event's duration, which then must cut nothing.
    cut_s = end_s if sum(lengths_s) > end_s - start_s else OPEN_END_S
    to_s = start_s
    for interval, length_s in zip(intervals, lengths_s, strict=True):
        from_s = instant_s_at(interval, "dtstart/date-time") or to_s
        if from_s < to_s:
            raise ValueError("an interval starts before the event does, or before the previous one ends")
        if end_s == OPEN_END_S and interval is intervals[-1]:
            to_s = OPEN_END_S
        elif length_s:
            to_s = min(from_s + length_s, OPEN_END_S)
        else:
            raise ValueError("an interval has no duration")
        text = text_at(interval, "signalPayload/payloadFloat/value")
        try:
            value = float(text)
        except ValueError:
            raise ValueError(f"the value {shown(text)} is not a number") from None
        if from_s < cut_s:
            yield from_s, min(to_s, cut_s), length_s, value


def _target_mw(signal: Element, resource_id: str, value: float, length_s: int, mapping: Mapping) -> float:
    if _name(signal) == "SIMPLE":
        if value not in (0, 1, 2, 3):
            raise ValueError(f"level {value:g} is not 0, 1, 2 or 3")
        level = int(value)
        level_mw = mapping.levels_mw.get((resource_id, level), mapping.levels_mw.get((None, level)))
        if level and level_mw is None:
            raise ValueError(f"level {level} has no MW for {resource_id}; give --level {level}=MW")
        return level_mw or 0.0
    mw = _megawatts(signal, value, length_s)
    if not abs(mw) <= _LARGEST_MW:
        raise ValueError(f"{mw:g} MW is not within ±{_LARGEST_MW:,.0f}")
    if text_at(signal, "signalType") == "setpoint":
        return mw
    if mw > 0 and mapping.positive_setpoint is None:
        raise ValueError("a positive value may mean more load or less; give --positive-setpoint raise or shed")
    return mw if mapping.positive_setpoint == "shed" else 0.0 - mw


def _megawatts(signal: Element, value: float, length_s: int) -> float:
    units, scale = text_at(signal, "*/itemUnits"), text_at(signal, "*/siScaleCode") or "none"
    # unit_named ignores case, and would read milliwatts as megawatts.
    unit = None if units.startswith("mW") else UNITS.get(unit_named(units) or "")
    if unit is None or unit.dimension not in ELECTRIC:
        raise ValueError(f"the unit {shown(units)} is not real power or energy" if units else "it states no unit")
    if scale not in _SCALES or (scale != "none" and units not in ("W", "Wh")):
        raise ValueError(f"the scale {shown(scale)} cannot be applied to {shown(units)}")
    converted = unit.convert(value * _SCALES[scale])
    if unit.dimension == "power":
        return converted
    if not length_s:
        raise ValueError("energy over an open end gives no power")
    return converted * HOUR_S / length_s
