"""The market operators' layouts: which column is which, and what the file leaves unsaid."""

from collections.abc import Mapping
from typing import NamedTuple


class Layout(NamedTuple):
    """Titles are in lower case, with only their letters and digits. `|` separates spellings, and `?` ends an option."""

    name: str
    zone: str
    #: By meaning, the title. A time's meaning says whether it begins or ends its interval.
    columns: Mapping[str, str]
    #: `rt` or `da`. Or what tells it: the `heading`, a `column`, or `hourly_is_da`. None if it holds no prices.
    market: str | None
    #: None if the stamps show it.
    minutes: int | None = None
    #: Other titles that the header must have.
    marks: tuple[str, ...] = ()
    #: By title, a pattern that a row's cell must match for the row to be read.
    rows: Mapping[str, str] = {}
    #: Whether the same layout is also published with preliminary prices.
    is_revised: bool = False
    #: Fields of `Hints`.
    hints: Mapping[str, str] = {}


_PJM = {"interval_start": "datetimebeginningutc", "node": "pnodeid", "version": "versionnbr?"}
_PJM_ROWS = {"rowiscurrent": "(?!false$|0$).*"}
_ERCOT = {"repeatedhourflag": "repeatedhourflag|dstflag?"}
_ERCOT_PRICE = _ERCOT | {
    "node": "settlementpointname|settlementpoint|busname|electricalbus",
    "lmp": "settlementpointprice|lmp",
}

LAYOUTS = (
    Layout(
        "MISO's hourly prices",
        "EST",
        {"node": "node", "date": "marketday?"} | {f"HE {hour}": f"he{hour}?" for hour in range(1, 25)},
        "heading",
        60,
        marks=("value", "he1"),
        rows={"value": "lmp"},
        is_revised=True,
    ),
    Layout("MISO's 5-minute prices", "EST", {"interval_end": "interval", "node": "cpnode", "lmp": "lmp"}, "rt"),
    Layout(
        "MISO's weekly prices",
        "EST",
        {"interval_start": "mkthourest", "node": "pnodename", "lmp": "lmp"},
        "rt",
        is_revised=True,
    ),
    # One name can stand for several buses, so PJM's node is the id.
    Layout("PJM's real-time prices", "UTC", _PJM | {"lmp": "totallmprt"}, "rt", rows=_PJM_ROWS),
    Layout("PJM's day-ahead prices", "UTC", _PJM | {"lmp": "totallmpda"}, "da", 60, rows=_PJM_ROWS),
    Layout(
        "ISO New England's hourly prices",
        "EPT",
        {"date": "date", "hour_ending": "hourending", "node": "locationname", "lmp": "locationalmarginalprice"},
        "heading",
        60,
        marks=("h",),
        rows={"h": "(?![cht]$).*"},
        is_revised=True,
        # The second of the two is 02X.
        hints={"hour_numbers": "clock", "repeated_hour": "first"},
    ),
    Layout(
        "SPP's prices",
        "UTC",
        {
            "interval_end": "gmtintervalend|gmtinterval",
            "node": "settlementlocation|settlementlocationname",
            "lmp": "lmp",
        },
        "hourly_is_da",
    ),
    Layout(
        "ERCOT's 15-minute prices",
        "CPT",
        _ERCOT_PRICE | {"date": "deliverydate", "hour_ending": "deliveryhour", "interval": "deliveryinterval"},
        "rt",
        15,
        # A load zone has a second, energy-weighted price under the same name.
        rows={"settlementpointtype": "(?!.*ew$).*"},
        hints={"hour_numbers": "clock"},
    ),
    Layout(
        "ERCOT's day-ahead prices",
        "CPT",
        _ERCOT_PRICE | {"date": "deliverydate", "hour_ending": "hourending"},
        "da",
        60,
        hints={"hour_numbers": "clock"},
    ),
    Layout("ERCOT's dispatch prices", "CPT", _ERCOT_PRICE | {"interval_start": "scedtimestamp"}, "rt", 5),
    Layout(
        "ERCOT's dispatch of resources",
        "CPT",
        _ERCOT
        | {"interval_start": "scedtimestamp", "resource_id": "resourcename"}
        | {"output": "telemeterednetoutput", "target": "basepoint"},
        None,
        5,
    ),
    Layout(
        "AEMO's prices",
        "+10:00",
        {"interval_end": "settlementdate", "node": "regionid|region", "lmp": "rrp"},
        "rt",
        # Prices come from the run without the intervention.
        rows={"intervention": r"0(\.0)?|"},
    ),
    Layout(
        "CAISO's prices",
        "UTC",
        {"interval_start": "intervalstarttimegmt", "interval_end": "intervalendtimegmt"}
        | {"node": "node", "market": "marketrunid", "lmp": "mw|value|prc"},
        "column",
        marks=("lmptype",),
        rows={"lmptype": "lmp"},
    ),
)
