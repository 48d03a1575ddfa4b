"""The routes of the analyst's desk. `bandwatch.ledger.desk` does the work, in a thread."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import sqlalchemy as sql

from bandwatch.console.api import desk_requests as takes
from bandwatch.console.api import desk_responses as gives
from bandwatch.console.api.requests import Request
from bandwatch.console.api.route import route
from bandwatch.console.api.uploads import read_table, replay_uploads
from bandwatch.console.console import Console
from bandwatch.console.responses import Download
from bandwatch.files.operator_statement import read_code_map, read_operator_statement
from bandwatch.ledger.desk import charge_codes, reviews
from bandwatch.ledger.desk.adjustments import adjustments
from bandwatch.ledger.desk.closing import close_period
from bandwatch.ledger.desk.comparison import compare
from bandwatch.ledger.desk.periods import periods_report
from bandwatch.ledger.desk.question import Question, understand
from bandwatch.ledger.desk.rejections import rejections
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.desk.resettlement import Resettlement
from bandwatch.ledger.desk.site_shares import site_shares
from bandwatch.ledger.desk.statement import statement
from bandwatch.ledger.statements import FILTERS, Scope
from bandwatch.tariff.money import to_cents
from bandwatch.web.access import Caller, Refused

T = TypeVar("T")

MAX_LINES = 200_000
MAX_UPLOAD_BYTES = 16 << 20
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_Reporter = Callable[[sql.Connection, Question], Report]


def _scope(request: Request, caller: Caller) -> Scope:
    given: dict[str, Any] = {name: getattr(request, name, None) for name in ("first_day", "last_day", *FILTERS)}
    as_of = getattr(request, "as_of", None)
    return Scope(**given, participants=caller.participants, as_of_ms=as_of and round(as_of.timestamp() * 1000))


async def _answer(console: Console, request: Request, caller: Caller, reporter: _Reporter, _gives: type[T]) -> T:
    """The report as a file or as a page of JSON, whichever the request is for."""

    def work() -> object:
        with console.database.reading() as connection:
            question = understand(connection, _scope(request, caller), getattr(request, "period", None), MAX_LINES)
            report = reporter(connection, question)
        if isinstance(request, takes.AsFile) and request.format == "xlsx":
            return Download(report.xlsx(), _XLSX)
        if isinstance(request, takes.AsFile):
            # Without the mark, Excel takes the text for the local code page.
            return Download(report.csv().encode("utf-8-sig"), "text/csv")
        return report.document(request.offset, request.limit) if isinstance(request, takes.Page) else report.document()

    return cast(T, await asyncio.to_thread(work))


async def get_statement(console: Console, query: takes.StatementQuery, caller: Caller) -> gives.Statement:
    """Totals by day or month, participant and charge type, or in more detail; with what they lack."""
    return await _answer(console, query, caller, partial(statement, by=query.by, per=query.per), gives.Statement)


async def download_statement(console: Console, query: takes.StatementFile, caller: Caller) -> Download:
    """The whole statement, for a spreadsheet."""
    return await _answer(console, query, caller, partial(statement, by=query.by, per=query.per), Download)


async def get_adjustments(console: Console, query: takes.AdjustmentsQuery, caller: Caller) -> gives.Adjustments:
    """Each change to a closed period, earliest first, with the determinants and results that changed."""
    page = slice(query.offset, query.offset + query.limit)
    return await _answer(console, query, caller, partial(adjustments, explained=page), gives.Adjustments)


async def download_adjustments(console: Console, query: takes.AdjustmentsFile, caller: Caller) -> Download:
    """All of a closed period's adjustments, for a spreadsheet."""
    return await _answer(console, query, caller, adjustments, Download)


async def get_site_shares(console: Console, query: takes.SharesQuery, caller: Caller) -> gives.SiteShares:
    """Each site's share of its aggregate's amounts. They are in no total but this one."""
    return await _answer(console, query, caller, partial(site_shares, per=query.per, site=query.site), gives.SiteShares)


async def download_site_shares(console: Console, query: takes.SharesFile, caller: Caller) -> Download:
    """The sites' shares, or one site's, for a spreadsheet."""
    return await _answer(console, query, caller, partial(site_shares, per=query.per, site=query.site), Download)


async def get_rejections(console: Console, query: takes.RejectionsQuery, caller: Caller) -> gives.Rejections:
    """The rejected input that may belong to some days, newest first."""
    return await _answer(console, query, caller, rejections, gives.Rejections)


async def download_rejections(console: Console, query: takes.RejectionsFile, caller: Caller) -> Download:
    """The same, for a spreadsheet."""
    return await _answer(console, query, caller, rejections, Download)


async def get_periods(console: Console, query: takes.Page, caller: Caller) -> gives.Periods:
    """The closed periods, the latest closed first."""
    return await _answer(
        console, query, caller, lambda connection, _: periods_report(connection, caller.participants), gives.Periods
    )


async def close(console: Console, request: takes.Close, caller: Caller) -> gives.Statement:
    """Close some days under a name, so that their totals hold still. Gives their statement."""
    asked, now_s = _scope(request, caller), console.settings.clock()
    closed = await console.database.queue_write(close_period, request.name, asked, caller.name, now_s)
    query = takes.StatementQuery.model_validate(
        {"period": request.name.strip(), "participant": closed.participant, "per": "month"}
    )
    return await get_statement(console, query, caller)


def _comparison(request: takes.OfComparison) -> _Reporter:
    def report(connection: sql.Connection, question: Question) -> Report:
        read = partial(read_operator_statement, credits_positive=request.credits_positive, limit=MAX_LINES)
        theirs, notes = read_table(request, read)
        codes = charge_codes.saved_codes(connection, question.scope)
        found = compare(connection, question, theirs, codes, to_cents(request.tolerance_usd))
        found.warnings += notes
        return found

    return report


async def compare_statement(console: Console, request: takes.Compare, caller: Caller) -> gives.Comparison:
    """The differences from a market operator's statement, through the saved map of its codes. Nothing is stored."""
    return await _answer(console, request, caller, _comparison(request), gives.Comparison)


async def download_comparison(console: Console, request: takes.ComparisonFile, caller: Caller) -> Download:
    """The same, for a spreadsheet."""
    return await _answer(console, request, caller, _comparison(request), Download)


async def get_charge_codes(console: Console, query: takes.CodesQuery, caller: Caller) -> gives.ChargeCodes:
    """The saved map from the operator's charge codes to charge types."""

    def report(connection: sql.Connection, question: Question) -> Report:
        return charge_codes.codes_report(connection, question)

    return await _answer(console, query, caller, report, gives.ChargeCodes)


async def save_charge_codes(console: Console, request: takes.SaveCodes, caller: Caller) -> gives.ChargeCodes:
    """Save a map, with the columns `code` and `charge_type`, in place of the last."""
    codes, _ = await asyncio.to_thread(read_table, request, read_code_map)
    await console.database.queue_write(charge_codes.save_codes, codes, _scope(request, caller), caller.name)
    return await get_charge_codes(console, takes.CodesQuery(participant=request.participant), caller)


async def resettle(console: Console, request: takes.Resettle, caller: Caller) -> gives.Resettled:
    """Replay files for some resources and days, and give the difference. With its `confirmation`, also enter it."""
    if request.confirmation is not None and caller.participants is not None:
        raise Refused(403, "entering a resettlement needs a token for all participants, since its files set prices too")

    def preview() -> tuple[Resettlement, Report]:
        results, notes = replay_uploads(request, console.settings.rulebook)
        found = Resettlement(results, request.resource_ids, request.first_day, request.last_day, caller.participants)
        with console.database.reading() as connection:
            report = found.preview(connection)
        report.warnings += notes
        return found, report

    resettlement, report = await asyncio.to_thread(preview)
    if request.confirmation is not None:
        names = [upload.name for upload in request.files]
        await console.database.queue_write(resettlement.enter, request.confirmation, caller.name, names)
    report.summary["entered"] = request.confirmation is not None
    return cast(gives.Resettled, report.document(request.offset, request.limit))


async def get_reviews(console: Console, query: takes.Page, caller: Caller) -> gives.Reviews:
    """The days whose review under MISO's Attachment TT 4 has been noted. The nearest time limit comes first."""

    def report(connection: sql.Connection, _question: Question) -> Report:
        return reviews.reviews_report(reviews.noted_reviews(connection, caller.participants), console.settings.clock())

    return await _answer(console, query, caller, report, gives.Reviews)


async def note_review(console: Console, request: takes.NoteReview, caller: Caller) -> gives.Reviews:
    """Note a step in the review of a day's settlement. An alert fires before the period that it starts runs out."""
    now_s = console.settings.clock()
    fields = request.model_dump() | {"taken_on": request.taken_on or reviews.today_at(now_s), "by": caller.name}
    noted = await console.database.queue_write(
        reviews.note_review, reviews.Review(**fields), caller.participants, now_s
    )
    return cast(gives.Reviews, reviews.reviews_report([noted], now_s).document())


ROUTES = (
    route("get", "/statement", get_statement),
    route("get", "/statement/download", download_statement),
    route("get", "/periods", get_periods),
    route("post", "/closings", close, "settle"),
    route("get", "/adjustments", get_adjustments),
    route("get", "/adjustments/download", download_adjustments),
    route("get", "/site-shares", get_site_shares),
    route("get", "/site-shares/download", download_site_shares),
    route("get", "/rejections", get_rejections),
    route("get", "/rejections/download", download_rejections),
    route("post", "/comparisons", compare_statement, "view", MAX_UPLOAD_BYTES),
    route("post", "/comparisons/download", download_comparison, "view", MAX_UPLOAD_BYTES),
    route("get", "/charge-codes", get_charge_codes),
    route("post", "/code-maps", save_charge_codes, "settle"),
    route("post", "/resettlements", resettle, "settle", MAX_UPLOAD_BYTES),
    route("get", "/reviews", get_reviews),
    route("post", "/review-steps", note_review, "settle"),
)
