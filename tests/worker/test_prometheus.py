"""The worker beside a real Prometheus."""

import json
import shutil
import subprocess

from tests.support.cases import case_path
from tests.support.processes import bandwatch, free_port, http_get, wait_for
from tests.support.requirements import require


def test_prometheus_scrapes_the_metrics(cluster, tmp_path):
    require(shutil.which("prometheus"), "Prometheus")
    worker, port = cluster.worker().wait_ready(), free_port()
    bandwatch(
        "publish", case_path("worked"), "--broker", cluster.connection.broker, "--prefix", cluster.connection.prefix
    )
    job = {"job_name": "worker", "scrape_interval": "1s", "static_configs": [{"targets": [f"127.0.0.1:{worker.port}"]}]}
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=tsdb"]
    server = subprocess.Popen(
        [*command, f"--web.listen-address=127.0.0.1:{port}"], cwd=tmp_path, stderr=subprocess.DEVNULL
    )

    def query(expression):
        status, text = http_get(port, f"/api/v1/query?query={expression}")
        return [float(series["value"][1]) for series in json.loads(text)["data"]["result"]] if status == 200 else []

    try:
        wait_for(lambda: query("sum(bandwatch_records_in_total)") == [345], "a scrape of every record")
        assert query("histogram_quantile(0.5,bandwatch_output_latency_seconds_bucket)")[0] > 0
    finally:
        server.kill()
