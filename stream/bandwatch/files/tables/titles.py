"""What a column's title says: its meaning, its unit and its time zone."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import tzinfo
from functools import cache, lru_cache

from bandwatch.files.fields import RESERVE_SPELLINGS, Field, fields_of
from bandwatch.files.source import listed
from bandwatch.files.units import UNITS, is_foreign_unit, unit_named
from bandwatch.files.zones import zone_named
from bandwatch.records.inputs import INPUTS

_MEAN = (
    "(avg|average|mean|actual|total|net|metered|telemetered|measured"
    "|active|real|interval|hourly|site|electric|electricity)*"
)
_BESIDE_FLOW = f"(?:{_MEAN[1:-2]}|usage|energy|power|grid|consumption|reading|register|channel|value)*"
_FLOWS = {
    "export": "(solar|pv)?export(ed|s)?|received|rec|rcvd|reverse|surplus(generation)?|excess(generation)?|feedin"
    "|return(ed)?|outflow|backfeed|injection|sold|[a-z]*to(the)?grid",
    "import": "import(ed|s)?|delivered|del|forward|[a-z]*from(the)?grid|inflow|consumed|consumption|usage|purchased",
    "net": "net",
}
REGISTER = re.compile("cumul|register|odometer|totali[sz]er|lifetime")
CLEARING_PRICE = re.compile("mcp|clearingprice")
_MARKETS = {"day_ahead": "(da|dam|dayahead)", "real_time": "(rt|rtm|realtime)"}
_RESERVE = "|".join(RESERVE_SPELLINGS.values())
_OF_RESERVE = re.compile(f"mcp|(?<![a-z])({_RESERVE})(?![a-z])", re.I)
_MEASURES = {
    "telemetry": f"{_MEAN}(load|demand|power|output|usage|use|consumption|energy|delivered|telemetry|actual|net)(avg)?",
    "generation": f"{_MEAN}(generation|gen|generated)",
    "baseline": "(customer|adjusted)?(baseline|cbl)(load)?",
    "temperature": "(outdoor|outside|ambient|air|drybulb)*(temperature|temp)|oat|degrees|drybulb",
    "instruction": "(dispatch)?(target|setpoint|instruction|instructed)|dispatch|basepoint",
    "price": "(total|rt|da|realtime|dayahead)*(lmp|lbmp|rrp|locationalmarginalprice"
    f"|spp|(energy|settlementpoint)?price|({_RESERVE})?(rt|da)?(mcp|(market)?clearingprice)|({_RESERVE})price)(rt|da)?",
    # These are of whatever type the unit or a flag says.
    "value": f"{_MEAN}(value|reading|val|quantity)",
}
#: Other titles for a field, the likeliest first.
_SPELLINGS = {
    "resource_id": (
        "resource(name)?|duid",
        "(site|asset|meter|unit|facility|plant|generator|device|building|registration|recorder)(id|name|number|no)",
        "site|asset|meter|facility|plant|generator|device|building|service(point|agreement)?(id)?|nmi|mpan|esiid",
        "id|name|unit|account(id|number|no)?|customer(id)?|location(id|name)?|tag",
    ),
    "node": (
        "(p|cp|pricing|price)?node(name)?|settlement(location|point)(name)?",
        "(location|region)(id|name)?|pnodeid",
    ),
    "kind": ("(resource|asset)(kind|type)", "type"),
    "participant": ("(market)?participant(id|name)?|provider|owner",),
    "aggregate": ("aggregate(id|name)",),
    "nominated_mw": ("nominat(ion|ed(reduction|capacity|value))|commit(ted|ment)",),
    "name": ("(site|customer|facility|building|store)name",),
    "contact": ("(site)?contact(name|details|info|person)?|phone|email",),
    "meter": ("metertype|metering",),
    "program.name": ("market|iso|rto",),
    "ramp_mw_per_min": ("ramp(rate)?(min|minute)",),
    "minutes": ("(interval|duration|length)+(min|mins|minutes)|mins",),
    "quality": ("(data|reading)quality|quality(flag|code)",),
    "deployment_id": ("deployment|event(id)?",),
    "rate": ("(nonperformance|performancepayment)?(charge)?rate",),
    "balancing_ratio": ("(capacity)?balancingratio|ratio",),
    "day_ahead_mwh": (f"{_MARKETS['day_ahead']}(energy|cleared|schedule|award)*",),
    **{
        f"{market}_{product}_mw": (f"{spelt}(cleared)?{form}(cleared|schedule|award)?|{form}{spelt}",)
        for market, spelt in _MARKETS.items()
        for product, form in RESERVE_SPELLINGS.items()
    },
    "price": ("(energy|curtailment|hourly)*offer(price)?",),
    "shutdown_cost_usd": ("shutdown(costs?|offer)?",),
    "product": ("(reserve|price)?product(type|name)?|reserve(type)?",),
    "notified_at": ("notified|notice|notification(time)?",),
    "effective_from": ("effective(date|start)?|validfrom|(enroll?(ed|ment)|join(ed|s)?)(date|from|on)?",),
    "left": ("(left|leaves?|leaving)(date|on)?|retire(d|s|ment)(date|on|from)",),
}
_TIME_WORDS = "time|stamp|date|day|ts|dt|interval|period|hour|hr|he|hb|start|begin|end|from|to|until|stop|at|epoch|unix"
_TIME = re.compile(
    f"(local|reading|read|usage|operating|opr|trading|trade|delivery|settlement|market|event|meter|sced"
    f"|energy|consumption|delivered|received)*({_TIME_WORDS})"
    f"({_TIME_WORDS}|ing|ning|of|local|prevailing|ms|s|seconds)*"
)
_UNIT = re.compile(
    r"(?:\$|usd|¢|(?<![a-z])c(?:ents)?)[ _]?(?:/|per)[ _]?[km]wh|(?<![a-z0-9])[kmg](?:varh?|vah?)(?![a-z0-9])"
    r"|(?<![a-z0-9])(?:(?:[kmg]|kilo|mega|giga)[ _-]?w(?:atts?)?|watts?)(?:[ _·.-]?h(?:ours?|rs?)?)?(?![a-z0-9])"
    r"|(?-i:(?<=[a-z])[KMk]W[Hh]?)$|(?<=[(\[_])wh?(?![a-z0-9])|^wh?$|(?<![a-z0-9])wh$"
    r"|(?:°|deg(?:rees)?[ _]?|(?<=[(\[])|(?<=temp.)|(?<=temperature.))[fc](?![a-z0-9])",
    re.I,
)
#: As in "Usage (kWh x 1000)", which is not in kWh.
_MULTIPLE = re.compile(r"000|[x×] ?10|thousand|million", re.I)
_TYPOGRAPHY = str.maketrans({"（": "(", "）": ")", "℃": "°C", "℉": "°F", "º": "°", "\xa0": " "})
_ZONE = re.compile(r"[a-z]+/[a-z_/]+|(?:utc|gmt) ?[-+][\d:]+|^gmt|(?<![a-z])[a-z]{2,8}(?![a-z])|(?-i:UTC|GMT)$", re.I)


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    #: The title's words in lower case, run together, without its unit or zone.
    key: str
    unit: str | None = None
    zone: tzinfo | None = None
    #: The title less a unit at its end, as the name of a meter.
    name: str = ""
    #: Whether --column gave its meaning.
    chosen: bool = False
    #: For a column that the file does not have, the index of the one that it was made from.
    derived_from: int | None = None

    @property
    def label(self) -> str:
        title = self.title if self.title.isprintable() else ascii(self.title)
        number = 1 + (self.index if self.derived_from is None else self.derived_from)
        return f"{number} ({title[:60]})" if title else str(number)

    @property
    def dimension(self) -> str | None:
        return None if self.unit is None else UNITS[self.unit].dimension if self.unit in UNITS else "other"

    @property
    def measure(self) -> str | None:
        """The type whose values the title names, or `value` if it names values of no one type."""
        if self.dimension == "other" and not self.chosen:
            return None
        # "Average (kW)" is a value, and "Site" is not.
        return _measure(self.key) or ("value" if self.unit and re.fullmatch(_MEAN, self.key[:40]) else None)

    @property
    def edge(self) -> str | None:
        """For a time: whether it is the beginning or the end of something."""
        if re.search("start|begin|^from|from$|^hb$", self.key):
            return "beginning"
        return "end" if re.search("end|until|stop|^to|to$|^he$", self.key) else None


def column_of(index: int, title: str) -> Column:
    text, unit, name = title[:200].translate(_TYPOGRAPHY), None, title
    if _OF_RESERVE.search(text):
        # A megawatt of reserve is priced for an hour.
        text = re.sub(r"(\$|usd) ?/ ?mw(?=[)\]]|$)", "$/MWh", text, flags=re.I)
    if found := [*_UNIT.finditer(text)][-1:]:
        start, stop = found[0].span()
        unit = unit_named(found[0][0]) or found[0][0]
        if _MULTIPLE.search(text[:start].rpartition("(")[2] + text[stop:]) and "(" in text[:start]:
            unit = text.partition("(")[2].rstrip(")")
        if not text[stop:].strip(")] "):
            name = text[:start].rstrip("([ _-,/:")
        text = f"{text[:start]} {text[stop:]}"
    elif (bracketed := re.search(r"[(\[]([^()]*)[)\]]$", text)) and is_foreign_unit(bracketed[1]):
        unit = bracketed[1]
    zone = None
    for word in _ZONE.finditer(text):
        without = text[: word.start()] + text[word.end() :]
        if zone_named(word[0]) and is_time(_words(without) or "time"):
            zone, text = zone_named(word[0]), without if _words(without) else "time"
            break
    return Column(index, title, _words(text), unit, zone, name)


@lru_cache(maxsize=1 << 16)
def key_of(title: str) -> str:
    return column_of(0, title).key


def listed_titles(columns: Iterable[Column]) -> str:
    return listed(column.title or f"column {column.index + 1}" for column in columns)


def market_in(text: str) -> str | None:
    """The market that a price's title or heading names.

    >>> [market_in(text) for text in ("Day Ahead Market", "total_lmp_rt", "DA less RT", "LMP")]
    ['da', 'rt', None, None]
    """
    forms = {"da": "day.?ahead|(?<![a-z])dam?(?![a-z])", "rt": "real.?time|(?<![a-z])rtm?(?![a-z])"}
    found = [market for market, form in forms.items() if re.search(form, text, re.I)]
    return found[0] if len(found) == 1 else None


def price_series_in(column: Column) -> dict[str, str]:
    """The market and the reserve product that the title of a column of prices names.

    >>> [price_series_in(column_of(0, title)) for title in ("DA Spin MCP", "Regulation ($/MWh)", "Regional price")]
    [{'market': 'da', 'product': 'spinning'}, {'product': 'regulation'}, {}]
    """
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", column.title)
    forms = {product: f"(?<![a-z])(rt|da)?{form}(mcp|price)?(?![a-z])" for product, form in RESERVE_SPELLINGS.items()}
    products = [product for product, form in forms.items() if re.search(form, spaced, re.I)]
    named = {"market": market_in(spaced), "product": products[0] if len(products) == 1 else None}
    return {path: value for path, value in named.items() if value}


@lru_cache(maxsize=1 << 12)
def flow_named(key: str) -> str | None:
    """Seen from the grid, so that what is delivered is the customer's import.

    >>> [flow_named(key_of(title)) for title in ("kWh Delivered", "Usage Received", "Net usage", "Load")]
    ['import', 'export', 'net', None]
    """
    flows = (flow for flow in ("export", "net", "import") if len(key) < 40)
    return next((flow for flow in flows if re.fullmatch(f"{_BESIDE_FLOW}({_FLOWS[flow]}){_BESIDE_FLOW}", key)), None)


def is_time(key: str) -> bool:
    return len(key) < 40 and _TIME.fullmatch(key) is not None


@lru_cache(maxsize=1 << 12)
def is_known(key: str) -> bool:
    if not key or len(key) >= 40:
        return False
    fields = (field for type_ in INPUTS for field in fields_of(type_).values())
    return is_time(key) or bool(_measure(key)) or any(rank_for(key, field) is not None for field in fields)


def rank_for(key: str, field: Field) -> int | None:
    """How well a title fits the field: 0 if it is the field's own name, None if it does not fit."""
    return next((rank for rank, form in enumerate(_forms(field)) if form.fullmatch(key)), None)


@cache
def _forms(field: Field) -> list[re.Pattern[str]]:
    parent, _, leaf = field.path.rpartition(".")
    forms = [key_of(field.path), *_SPELLINGS.get(field.path, ())]
    fields = (other for type_ in INPUTS for other in fields_of(type_).values())
    first = next((other for other in fields if other.path.startswith(f"{parent}.")), None)
    # `baseline` stands for `baseline.method`, and `plc_mw` for `program.plc_mw`. A part with no such choice, as
    # `validation` is, must be named in full: a column called Max MW is no request to check readings against it.
    # A column called Name is never a baseline's.
    if first is not None and first.kind == "choice" and (field == first or leaf != "name"):
        forms.append(key_of(parent if field == first else leaf))
    return [re.compile(form) for form in forms]


@lru_cache(maxsize=1 << 12)
def _measure(key: str) -> str | None:
    types = (type_ for type_, form in _MEASURES.items() if len(key) < 40 and re.fullmatch(form, key))
    return next(types, "telemetry" if flow_named(key) else None)


def _words(text: str) -> str:
    text = re.sub(r"feed[\W_]+in", "feedin", text.casefold())
    return "".join(word for word in re.split(r"[\W_]+", text) if word not in ("per", "usd", "in"))
