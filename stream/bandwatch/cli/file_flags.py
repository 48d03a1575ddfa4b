"""The flags that say how files are to be read."""

import codecs
import csv
import functools
import io
import re
from collections.abc import Callable, Iterable
from datetime import tzinfo
from typing import Any, NamedTuple

import click

from bandwatch.cli.options import Command, option, parsed_by
from bandwatch.files.fields import fields_of
from bandwatch.files.hints import Flag
from bandwatch.files.named_columns import BadTable, TableReader
from bandwatch.files.stamps import DATE_ORDERS
from bandwatch.files.tables.titles import is_known, key_of
from bandwatch.files.units import UNITS, unit_named
from bandwatch.files.zones import zone_named
from bandwatch.records.inputs import INPUTS
from bandwatch.records.times import DAY_S

SCOPE_HELP = (
    "The flags for reading files fill in what a file does not say. End a value with @FILE, as in --unit kW@load.csv, "
    "to apply it only to that file, zip member or sheet, and to overrule what that says. FILE may have * and ?."
)
_STAMP_SPELLINGS = {"start": "beginning", "begin": "beginning", "ending": "end"}


class _Scoped(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """VALUE or VALUE@FILE."""

    name = "text"
    envvar_list_splitter = "\n"

    def __init__(self, hint: str, parse: Callable[[str], Any]) -> None:
        self._hint, self._parse = hint, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Flag:
        text, at, pattern = value.rpartition("@") if "@" in value else (value, "", "")
        try:
            return Flag(self._hint, self._parse(text.strip()), pattern if at else None)
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _one_of(*choices: str, **spellings: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        choice = spellings.get(text.lower(), text.lower())
        if choice not in choices:
            raise ValueError(f"{text!r} is not one of {', '.join(choices)}")
        return choice

    return parse


def _pairs(text: str) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in re.split(r",\s*(?=[a-z_.]+=)", text)]
    if not all(name and value for name, _, value in pairs):
        raise ValueError(f"{text!r} is not FIELD=VALUE")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _field_values(types: Iterable[str], *others: str) -> Callable[[str], dict[str, str]]:
    def parse(text: str) -> dict[str, str]:
        paths = list(dict.fromkeys([*(path for type_ in types for path in fields_of(type_)), *others]))
        values = {}
        for name, value in _pairs(text).items():
            # `baseline` is short for `baseline.method`.
            if not (path := next((path for path in paths if name in (path, path.partition(".")[0])), None)):
                raise ValueError(f"{name!r} is not a field; use one of {', '.join(paths)}")
            values[path] = value
            if name != path and name in paths:
                values[name] = value
        return values

    return parse


def _titles(text: str) -> list[str]:
    return next(csv.reader([text], skipinitialspace=True))


def _columns(text: str) -> dict[str, str]:
    columns = _pairs(text)
    for name in columns:
        if not is_known(key_of(name) or "value"):
            raise ValueError(f"{name!r} is not a field, nor time, date, hour, end or value")
    return columns


def _condition(text: str) -> dict[str, str]:
    title, equals, wanted = text.partition("=")
    if not (title and equals):
        raise ValueError(f"{text!r} is not COLUMN=TEXT")
    return {title.strip(): wanted.strip()}


def _zone(text: str) -> tzinfo:
    if (zone := zone_named(text)) is None:
        raise ValueError(f"{text!r} is not a time zone such as America/Chicago, EST or -05:00")
    return zone


def _unit(text: str) -> str:
    if (unit := unit_named(text)) is None:
        raise ValueError(f"{text!r} is not one of {', '.join(UNITS)}")
    return unit


def _interval_s(text: str) -> float:
    found = re.fullmatch(r"(\d{1,6}(?:\.\d{1,3})?) ?(s|sec|m|min|h|)", text.lower())
    seconds = found and float(found[1]) * {"s": 1, "h": 3600}.get(found[2][:1], 60)
    if not seconds or seconds > 31 * DAY_S:
        raise ValueError(f"{text!r} is not a length such as 15 (minutes), 20s or 1h")
    return seconds


def _encoding(text: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), text)
    except LookupError:
        raise ValueError(f"{text!r} is not an encoding such as cp1252, cp1251 or utf-16") from None
    return codecs.lookup(text).name


def _share(text: str) -> float:
    found = re.fullmatch(r"(\d{1,3}(?:\.\d+)?)%?", text)
    if not found or float(found[1]) > 100 or (0 < float(found[1]) <= 1 and not text.endswith("%")):
        raise ValueError(f"{text!r} is not a percentage such as 80%")
    return float(found[1]) / 100


class _FileOption(NamedTuple):
    flag: str
    metavar: str
    parse: Callable[[str], Any]
    help: str
    #: The field of `Hints` that it sets, if that is not named as the flag is.
    hint: str = ""

    @property
    def argument(self) -> str:
        """Prefixed, so that it cannot clash with a command's own."""
        return "file" + self.flag[1:].replace("-", "_")


def _choice(flag: str, choices: str, help_text: str, **spellings: str) -> _FileOption:
    return _FileOption(flag, choices, _one_of(*choices.split("|"), **spellings), help_text)


_DATE_ORDER = _choice("--date-order", "|".join(DATE_ORDERS), "For dates such as 01/02/2025.")
_DECIMAL = _choice("--decimal", "point|comma", "For numbers such as 1.234.")
_ENCODING = _FileOption("--encoding", "NAME", _encoding, "The code page, such as cp1251.")
_FILE_OPTIONS = (
    _FileOption("--type", "TYPE", _one_of(*INPUTS), "The input type that a table holds."),
    _choice("--layout", "long|wide", "A row per reading, or a column per resource."),
    _FileOption("--header", "TITLE,…", _titles, "Column titles, for a file that has none."),
    _FileOption("--column", "FIELD=COLUMN", _columns, "The title or number of a field's column.", "columns"),
    _FileOption("--resource-id", "ID", lambda text: {"resource_id": text}, "Whose records they are.", "constants"),
    _FileOption("--set", "FIELD=VALUE", _field_values(INPUTS, "date"), "A field that has no column.", "constants"),
    _FileOption("--timezone", "ZONE", _zone, "Such as America/Chicago, or EST or -05:00 for no daylight time."),
    _FileOption("--unit", "UNIT", _unit, "kW, MW, kWh, MWh and so on; F or C; $/MWh."),
    _FileOption("--interval", "LENGTH", _interval_s, "How long a row lasts: 15 (minutes), 20s, 1h.", "interval_s"),
    _choice("--stamp", "beginning|end", "Whether a row's time begins or ends its interval.", **_STAMP_SPELLINGS),
    _choice("--readings", "cumulative|interval", "Whether energy is a meter's running count, or each interval's own."),
    _FileOption("--where", "COLUMN=TEXT", _condition, "Read only the rows that have this text in this column."),
    _DATE_ORDER,
    _DECIMAL,
    _ENCODING,
    _choice("--repeated-hour", "in-order|first|second", "Which is meant by a local time that came twice."),
    _choice("--hour-numbers", "clock|counted", "How hours are numbered on a day of 23 or 25 hours."),
    _FileOption("--min-coverage", "PERCENT", _share, "How much of an interval its readings must cover (50%)."),
    _FileOption("--sheet", "NAME", str, "Read only this sheet of a workbook."),
    _choice("--positive-setpoint", "raise|shed", "What a positive relative setpoint in OpenADR does to load."),
    _FileOption(
        "--register",
        "FIELD=VALUE,…",
        _field_values(["resource"]),
        "Fields for each resource that the files do not register, such as kind=generator,node=SA1.",
    ),
)


def add_file_flags(command: Command) -> Command:
    command = option("--cumulative", "file_cumulative", is_flag=True, help="Short for --readings cumulative.")(command)
    for each in reversed(_FILE_OPTIONS):
        scoped = _Scoped(each.hint or each.argument.removeprefix("file_"), each.parse)
        add = option(each.flag, each.argument, type=scoped, metavar=each.metavar, multiple=True, help=each.help)
        command = add(command)
    return command


def take_file_flags(arguments: dict[str, Any]) -> list[Flag]:
    """Remove them from a command's arguments."""
    cumulative = [Flag("readings", "cumulative")] if arguments.pop("file_cumulative") else []
    return cumulative + [flag for each in _FILE_OPTIONS for flag in arguments.pop(each.argument)]


date_order_option = option(_DATE_ORDER.flag, type=click.Choice(DATE_ORDERS), help=_DATE_ORDER.help)


def table_options(command: Command) -> Command:
    """Add the flags for tables that hold no records, and pass the command a reader of them as `tables`.

    The reader also takes --date-order, if the command has `date_order_option`.
    """

    @option(_DECIMAL.flag, type=click.Choice(["point", "comma"]), help=_DECIMAL.help)
    @option(_ENCODING.flag, callback=parsed_by(_encoding), help=_ENCODING.help)
    @functools.wraps(command)
    def with_tables(**arguments: Any) -> Any:
        flags = [Flag(name, arguments.pop(name, None)) for name in ("decimal", "encoding", "date_order")]
        try:
            return command(tables=TableReader(flags, functools.partial(click.echo, err=True)), **arguments)
        except BadTable as error:
            raise click.ClickException(str(error)) from None

    return with_tables
