"""The command group. Each subcommand's module is imported only when it runs, which keeps start-up quick."""

import io
import sys
from importlib import import_module

import click

COMMANDS = (
    "demo",
    "worker",
    "rebuild",
    "console",
    "gateway",
    "token",
    "openadr",
    "publish",
    "doctor",
    "replay",
    "convert",
    "statement",
    "baseline",
    "net-benefits",
    "sample-size",
)


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f"bandwatch.cli.{name}"), name)
        return command


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="bandwatch")
def main() -> None:
    """Watch grid resources against their dispatch: deviations, reserve verdicts, charges and alerts."""
    # JSON and CSV are UTF-8 wherever they are written, also to a file on Windows.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
