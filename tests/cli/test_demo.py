import signal
import subprocess
from collections import Counter

from bandwatch.simulator.fleet import SimulatedFleet
from tests.support.engine import pick, replay, values
from tests.support.processes import BANDWATCH, free_port, http_get, wait_for


def test_the_story_of_one_act():
    fleet = SimulatedFleet(seed=1)
    records = fleet.history() + [record for number in range(25) for record in fleet.at_boundary(number)]
    results = replay(records)
    assert Counter(values(results, "charge", "charge_type", status="complete")) == {
        "excessive_deficient_deployment": 1,
        "reserve_deployment_failure": 1,
    }
    assert values(results, "reserve_response", "passed") == [False, True]
    assert {len(found["days_used"]) for found in pick(results, "baseline_explanation")} == {10}
    assert SimulatedFleet(seed=1).at_boundary(9) == fleet.at_boundary(9) != SimulatedFleet(seed=2).at_boundary(9)


def test_the_demo_shows_a_charge_and_a_failed_deployment_and_stops_cleanly(tmp_path):
    screen, port = tmp_path / "screen", free_port()
    with screen.open("w") as output:
        demo = subprocess.Popen([*BANDWATCH, "demo", "--port", str(port)], stdout=output, stderr=output)
    try:
        wanted = ("deviation charge (excessive_deficient_deployment) $", "reserve_failure: ", "reserve failure charge")
        wait_for(lambda: all(words in screen.read_text() for words in wanted), "the story")
        assert "bandwatch_reserve_failures_total 1.0" in http_get(port, "/metrics")[1]
        demo.send_signal(signal.SIGINT)
        assert demo.wait(30) == 0
        assert "Traceback" not in screen.read_text()
    finally:
        demo.kill()
