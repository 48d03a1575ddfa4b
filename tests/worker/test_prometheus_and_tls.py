"""The worker beside a real Prometheus, and behind TLS and SASL."""

import json
import shutil
import subprocess

from bandwatch.kafka.connection import Connection
from tests.support.cases import case_path
from tests.support.cluster import Cluster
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


def test_sasl_over_tls_with_a_client_certificate(own_kafka, tmp_path):
    require(shutil.which("openssl"), "openssl")
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*command.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (tmp_path / "both.pem").write_text(key.read_text() + certificate.read_text())
    plain, secure, controller = f"PLAINTEXT://{own_kafka.address}", f"SASL_SSL://127.0.0.1:{port}", free_port()
    settings = {
        "listeners": f"{plain},{secure},CONTROLLER://127.0.0.1:{controller}",
        "controller.quorum.voters": f"1@127.0.0.1:{controller}",
        "advertised.listeners": f"{plain},{secure}",
        "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": (
            'org.apache.kafka.common.security.plain.PlainLoginModule required user_ops="right";'
        ),
        "listener.name.sasl_ssl.ssl.client.auth": "required",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": tmp_path / "both.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
    }
    (tmp_path / "extra.properties").write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    own_kafka.start()
    flags = ["--broker", f"127.0.0.1:{port}", "--tls-ca-file", certificate, "--tls-cert-file", certificate]
    flags += ["--tls-key-file", key, "--sasl-username", "ops", "--sasl-password"]
    refused = bandwatch("publish", case_path("worked"), *flags, "wrong")
    assert (refused.returncode, "SASL" in refused.stderr, "Traceback" in refused.stderr) == (1, True, False)
    assert bandwatch("publish", case_path("worked"), *flags, "right").returncode == 0
    with Cluster(Connection(own_kafka.address), tmp_path) as cluster:
        worker = cluster.worker(*flags, "right").wait_ready()
        wait_for(lambda: worker.metric("bandwatch_records_in_total") == 345, "every record")
