"""The map from a market operator's charge codes to Bandwatch's charge types, and the saved copy of it."""

import time
from typing import get_args

import orjson
import sqlalchemy as sql

from bandwatch.files.operator_statement import CodeMap
from bandwatch.files.source import quoted
from bandwatch.ledger import writing
from bandwatch.ledger.database import Database
from bandwatch.ledger.desk.question import Question, own_scope
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.entries import CHARGE_CODES, own_row
from bandwatch.ledger.statements import Scope
from bandwatch.ledger.tables import R, is_latest, visible_to
from bandwatch.records.outputs import ChargeType
from bandwatch.records.wire import BadInput

#: In place of a charge type, for a code that Bandwatch does not compute.
IGNORE = "ignore"
CHARGE_TYPES = frozenset(name + suffix for name in get_args(ChargeType) for suffix in ("", "_distribution"))


def checked(codes: CodeMap) -> CodeMap:
    for code, charge_types in codes.items():
        if unknown := [name for name in charge_types if name not in CHARGE_TYPES and name != IGNORE]:
            known = ", ".join(get_args(ChargeType))
            raise BadInput(
                f"the code {quoted(code)} is mapped to {quoted(unknown[0])}, which is not a charge type; "
                f"give {IGNORE}, or one of these, with _distribution after it for a distribution: {known}"
            )
        if IGNORE in charge_types and len(charge_types) > 1:
            raise BadInput(f"the code {quoted(code)} is both mapped and ignored")
    return codes


def saved_codes(connection: sql.Connection, scope: Scope) -> CodeMap:
    """The map of the scope's only participant, if it has one and that has a map; or else the map for everyone."""
    participant = scope.participant or (
        min(scope.participants) if scope.participants and len(scope.participants) == 1 else None
    )
    whose = (R.participant == participant) & visible_to(scope.participants) | R.participant.is_(None)
    query = sql.select(R.participant, R.body).where(R.type == CHARGE_CODES, is_latest(), whose)
    maps: dict[str | None, CodeMap] = {name: orjson.loads(body)["codes"] for name, body in connection.execute(query)}
    return maps.get(participant) or maps.get(None) or {}


def save_codes(database: Database, codes: CodeMap, asked: Scope, by: str | None) -> None:
    """It replaces the map that was saved before, for the same participant or for everyone."""
    participant = own_scope(database, asked).participant
    map_id = "/".join(filter(None, (CHARGE_CODES, participant)))
    with database.writing() as connection:
        revision = connection.execute(sql.select(sql.func.count()).where(R.id == map_id)).scalar_one()
        record = {"type": CHARGE_CODES, "id": map_id, "revision": revision, "participant": participant}
        writing.append(connection, [own_row(record | {"codes": checked(codes), "by": by}, time.time())])


def codes_report(connection: sql.Connection, question: Question) -> Report:
    codes = saved_codes(connection, question.scope)
    lines = [{"code": code, "charge_type": name} for code, names in codes.items() for name in names]
    return Report("Charge codes", ("code", "charge_type"), lines, warnings=question.warnings)
