"""`bandwatch statement` is in `totals`. Of its subcommands, `reports` read the ledger, and `actions` add to it."""

from bandwatch.cli.statement import actions, reports
from bandwatch.cli.statement.totals import statement

__all__ = ["statement"]

for _command in (*reports.COMMANDS, *actions.COMMANDS):
    statement.add_command(_command)
