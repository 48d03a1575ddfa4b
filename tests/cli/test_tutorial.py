import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support.processes import ROOT

STEPS = re.findall(r"^\$ (.+)\n((?:(?!\$ |```).*\n)*)", (ROOT / "docs/using/tutorial.md").read_text(), re.M)


def test_each_command_prints_what_the_tutorial_shows():
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command, shown in STEPS:
        run = subprocess.run(
            command,
            shell=True,
            cwd=ROOT / "docs/examples",
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            check=False,
        )
        printed = [line.split() for line in (run.stdout + run.stderr).splitlines()]
        assert [line for line in shown.splitlines() if line.strip("… ") and line.split() not in printed] == [], command
    # The last step is the statement: 200 MW-intervals ÷ 12 × $0.30, and 4 MW short × $40.
    assert re.findall(r"Lakeside Power,(\w+),([\d.]+)", run.stdout) == [
        ("excessive_deficient_deployment", "5.00"),
        ("reserve_deployment_failure", "160.00"),
    ]
