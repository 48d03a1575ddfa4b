"""The tutorial and the README's examples, run as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.processes import ROOT, wait_for

TUTORIAL, README = ((ROOT / name).read_text("utf-8") for name in ("docs/using/tutorial.md", "README.md"))
STEPS = dict(re.findall(r"^\$ (.+)\n((?:(?!\$ |```).*\n)*)", TUTORIAL, re.M))


@pytest.fixture
def shell(tmp_path):
    """Runs a command in a folder like the checkout, and gives what it printed."""
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(command, **variables):
        environment = os.environ | {"PATH": path} | variables
        done = subprocess.run(command, shell=True, cwd=tmp_path, env=environment, capture_output=True, check=False)
        assert done.returncode == 0, done.stderr.decode()
        return (done.stdout + done.stderr).decode()

    return run


def not_printed(shown, printed):
    """In what is shown, … stands for anything, and spaces do not count."""
    lines = ["".join(line.split()) for line in printed.splitlines()]
    patterns = [".*".join(map(re.escape, "".join(line.split()).split("…"))) for line in shown.splitlines()]
    return [pattern for pattern in patterns if not any(re.fullmatch(pattern, line) for line in lines)]


def test_from_the_spreadsheet_to_the_page_and_the_statement(shell, cluster, start_console, page, tmp_path):
    worker, console = cluster.worker(), start_console(db=tmp_path / "bandwatch.db")
    broker = {"BANDWATCH_BROKER": cluster.connection.broker, "BANDWATCH_PREFIX": cluster.connection.prefix}
    *steps, statement = STEPS
    for command in steps:
        assert not_printed(STEPS[command], shell(command, **broker)) == [], command
    worker.wait_ready()

    page.goto(console.wait_ready().url)
    expect(page.get_by_role("heading", level=1)).to_have_text("Lakeside")
    for figure in ("7 of 8", "1.00 MW unmeasured", "$4.90"):
        assert figure in TUTORIAL
        expect(page.locator(".figures")).to_contain_text(figure)
    expect(page.locator("a.site").first).to_have_text("Ashford Cold Store")
    # (6 × 20 + 4 × 13 + 2 × 12) ÷ 12 MWh, at $0.30
    assert ",4.90," in STEPS[statement]
    wait_for(lambda: not not_printed(STEPS[statement], shell(statement)), "the statement")


def test_the_readmes_live_example_is_the_tutorials():
    live = README.partition("To run it live")[2].split("```")[1]
    commands = [line.partition("#")[0].strip() for line in live.splitlines()[1:]]
    assert len(commands) > 4
    assert [command for command in commands if command not in TUTORIAL] == []


def test_the_readmes_example_with_no_broker(shell):
    (command,) = re.findall(r"^bandwatch replay .*", README, re.M)
    # 200 MW-intervals ÷ 12 × $0.30, and 4 MW short × $40
    assert "Total: $165.00" in shell(command)
