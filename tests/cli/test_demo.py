"""The demo, with a real Prometheus scraping it."""

import json
import math
import re
import shutil
import signal
import urllib.parse
from collections import Counter

import pytest
import yaml

from tests.support.console import Server, WebhookReceiver
from tests.support.processes import BANDWATCH, ROOT, http_get, wait_for
from tests.support.requirements import require

DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/bandwatch.json").read_text())
RULES = ROOT / "deploy/prometheus/rules.yml"


@pytest.mark.slow
def test_the_demo_tells_its_story_feeds_every_dashboard_query_and_stops_cleanly(tmp_path):
    require(shutil.which("prometheus"), "Prometheus")
    with Server(tmp_path) as demo, Server(tmp_path) as prometheus, WebhookReceiver() as webhook:
        job = {"job_name": "bandwatch-demo", "static_configs": [{"targets": [f"127.0.0.1:{demo.port}"]}]}
        every = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        (tmp_path / "p.yml").write_text(
            json.dumps({"global": every, "rule_files": [str(RULES)], "scrape_configs": [job]})
        )
        prometheus.command = ["prometheus", f"--config.file={tmp_path}/p.yml", f"--storage.tsdb.path={tmp_path}/tsdb"]
        prometheus.command += [f"--web.listen-address=127.0.0.1:{prometheus.port}"]
        demo.command = [*BANDWATCH, "demo", "--port", demo.port, "--speed", 60, "--webhook", webhook.url]
        prometheus.start().wait_answers("/-/ready")
        demo.start()

        wait_for(lambda: "Console:" in demo.log.read_text(), "the history to load", timeout_s=180)
        events = json.loads(http_get(demo.port, "/api/v1/events?phase=running")[1])["events"]
        assert [(event["resource_id"], event["newest"]["sites_enrolled"]) for event in events] == [
            ("lakeshore-retail", 120),
            ("keystone-schools", 100),
            ("prairie-industry", 70),
        ]

        # Nothing of the history is lost: these sites had events on both days before.
        records = json.loads(http_get(demo.port, "/api/v1/site-records?limit=1000&end=2025-07-17T05:00:00Z")[1])
        hours = Counter((site["aggregate"], site["measured_hours"]) for site in records["sites"] if site["hours"])
        assert hours == {("lakeshore-retail", 4): 120, ("prairie-industry", 2): 70, ("keystone-schools", 2): 100}

        wanted = ("deviation charge (excessive_deficient_deployment) $", "reserve_failure: ", "reserve failure charge")
        wait_for(lambda: all(words in demo.log.read_text() for words in wanted), "the story")
        assert f"Console: {demo.url}/" in demo.log.read_text()
        assert "bandwatch_reserve_failures_total 1.0" in http_get(demo.port, "/metrics")[1]
        wait_for(lambda: "reserve_failure" in [alert["kind"] for alert in webhook.alerts()], "the webhook")
        assert json.loads(http_get(demo.port, "/api/v1/fleet")[1])["resources"][0]["condition"] == "reserve"

        def gives_numbers(expression):
            status, text = http_get(prometheus.port, f"/api/v1/query?query={urllib.parse.quote(expression)}")
            assert status == 200, text
            values = [float(series["value"][1]) for series in json.loads(text)["data"]["result"]]
            return values and all(map(math.isfinite, values))

        queries = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
        rules = [rule for group in yaml.safe_load(RULES.read_text())["groups"] for rule in group["rules"]]
        # A rule on a misspelt metric would never fire.
        queries += {name for rule in rules for name in re.findall(r"bandwatch_\w+", rule["expr"])}
        assert len(queries) > 30
        for query in queries:
            wait_for(lambda query=query: gives_numbers(query), query, timeout_s=30)

        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(30) == 0
        assert "Traceback" not in demo.log.read_text()
