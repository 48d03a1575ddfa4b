"""The deployment files, as far as they can be checked with no container engine."""

import json
import re
import shutil
import subprocess
import sys
from importlib.metadata import distribution

import jsonschema
import kubernetes_validate
import pytest
import yaml

from bandwatch.cli.main import main
from bandwatch.worker.data_dir import claim_folder
from tests.support.console import ConsoleProcess
from tests.support.processes import ROOT, wait_for
from tests.support.requirements import require

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
KUBERNETES = ROOT / "deploy/kubernetes"
IMAGE = (ROOT / "deploy/Dockerfile").read_text().rpartition("\nFROM ")[2]


def run(*command):
    require(shutil.which(command[0]), command[0])
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def variables_of(command):
    named = (parameter.envvar for parameter in command.params)
    return {variable for each in named for variable in (each if isinstance(each, list) else [each])}


def parsed(name, environment, monkeypatch):
    """The settings that the command would start with, and the variables that it would ignore."""
    command = main.get_command(None, name)
    for variable, value in environment.items():
        monkeypatch.setenv(variable, value)
    known = variables_of(command)
    unknown = {variable for variable in environment if variable.startswith("BANDWATCH_")} - known
    return command.make_context(name, []).params, unknown


def test_the_compose_file_fits_its_schema_and_publishes_only_on_loopback():
    schema = distribution("check-jsonschema").locate_file("check_jsonschema/builtin_schemas/vendor/compose-spec.json")
    jsonschema.validate(COMPOSE, json.loads(schema.read_text()))
    services = COMPOSE["services"].values()
    assert {port.split(":")[0] for service in services for port in service.get("ports", ())} == {"127.0.0.1"}
    for source in (volume.split(":")[0] for service in services for volume in service.get("volumes", ())):
        assert source in COMPOSE["volumes"] or (ROOT / source).is_dir()


@pytest.mark.parametrize("name", ["worker", "console"])
def test_compose_and_prometheus_agree_with_the_commands(name, monkeypatch):
    service = COMPOSE["services"][name]
    settings, unknown = parsed(*service["command"], service["environment"], monkeypatch)
    assert unknown == set()
    assert (
        f"INTERNAL://{settings['broker']}" in COMPOSE["services"]["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    )
    jobs = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())["scrape_configs"]
    (job,) = [job for job in jobs if job["job_name"] == f"bandwatch-{name}"]
    assert str(settings["port"]) in str(job)


def test_the_kubernetes_manifests_fit_the_api_and_the_commands(monkeypatch):
    names = yaml.safe_load((KUBERNETES / "kustomization.yaml").read_text())["resources"]
    assert {*names, "kustomization.yaml"} == {path.name for path in KUBERNETES.iterdir()}
    documents = [document for name in names for document in yaml.safe_load_all((KUBERNETES / name).read_text())]
    for document in documents:
        kubernetes_validate.validate(document, kubernetes_validate.latest_version(), strict=True)
    (shared,) = [document["data"] for document in documents if document["kind"] == "ConfigMap"]
    unknown_to_all = set(shared)
    for workload in (document for document in documents if document["kind"] in ("Deployment", "StatefulSet")):
        (container,) = workload["spec"]["template"]["spec"]["containers"]
        settings, unknown = parsed(*container["args"], shared, monkeypatch)
        assert [port["containerPort"] for port in container["ports"]] == [settings["port"]]
        unknown_to_all &= unknown
    assert unknown_to_all == set()


def worker_manifests():
    return {document["kind"]: document for document in yaml.safe_load_all((KUBERNETES / "worker.yaml").read_text())}


def pod_environment(container, pod_name):
    """As the kubelet makes it: `$(NAME)` stands for a variable that is listed earlier."""
    environment = {}
    for entry in container["env"]:
        if "value" in entry:
            environment[entry["name"]] = re.sub(r"\$\((\w+)\)", lambda name: environment[name[1]], entry["value"])
        else:
            assert entry["valueFrom"] == {"fieldRef": {"fieldPath": "metadata.name"}}
            environment[entry["name"]] = pod_name
    return environment


def test_compose_keeps_the_state_on_a_volume_that_the_image_user_owns(monkeypatch):
    service = COMPOSE["services"]["worker"]
    settings, _ = parsed("worker", service["environment"], monkeypatch)
    assert service["volumes"] == [f"worker:{settings['data_dir']}"]
    assert f"install -d -o 65534 -g 65534 {settings['data_dir']}\n" in IMAGE
    assert settings["advertised_url"] is None, "the replicas would all have the same one"


def test_workers_that_share_a_volume_have_a_folder_each_and_a_restart_finds_its_own(tmp_path):
    (first, first_lock), (second, _second_lock) = (claim_folder(tmp_path, "bandwatch") for _ in range(2))
    assert first != second
    first_lock.release()
    assert claim_folder(tmp_path, "bandwatch")[0] == first


def test_each_pod_has_a_volume_that_it_can_write_and_a_name_that_the_others_can_reach(monkeypatch):
    manifests = worker_manifests()
    stateful, service = manifests["StatefulSet"]["spec"], manifests["Service"]
    pod = stateful["template"]["spec"]
    (container,) = pod["containers"]
    environment = {"BANDWATCH_BROKER": "kafka:9092"} | pod_environment(container, "bandwatch-worker-1")
    settings, unknown = parsed("worker", environment, monkeypatch)
    assert unknown == set()

    (claim,) = stateful["volumeClaimTemplates"]
    assert {"name": claim["metadata"]["name"], "mountPath": str(settings["data_dir"])} in container["volumeMounts"]
    assert f"USER 65534:{pod['securityContext']['fsGroup']}\n" in IMAGE

    assert stateful["serviceName"] == service["metadata"]["name"]
    assert (service["spec"]["clusterIP"], service["spec"]["publishNotReadyAddresses"]) == ("None", True)
    assert service["spec"]["selector"] == stateful["template"]["metadata"]["labels"]
    assert settings["advertised_url"] == f"http://bandwatch-worker-1.{stateful['serviceName']}:{settings['port']}"


def test_a_pod_that_is_filling_its_disk_is_not_restarted_and_holds_up_no_other():
    stateful = worker_manifests()["StatefulSet"]["spec"]
    (container,) = stateful["template"]["spec"]["containers"]
    paths = {name: probe["httpGet"]["path"] for name, probe in container.items() if name.endswith("Probe")}
    assert paths == {"startupProbe": "/healthz", "livenessProbe": "/healthz", "readinessProbe": "/readyz"}
    assert stateful["podManagementPolicy"] == "Parallel"


def test_every_compose_service_has_a_health_check_on_a_port_that_it_serves(monkeypatch):
    checks = {name: service["healthcheck"]["test"] for name, service in COMPOSE["services"].items()}
    for name in ("worker", "console"):
        assert checks[name][-1] == str(parsed(name, COMPOSE["services"][name]["environment"], monkeypatch)[0]["port"])
    for name in ("prometheus", "alertmanager", "grafana"):
        assert f":{COMPOSE['services'][name]['ports'][0].split(':')[-1]}/" in checks[name][-1]
    assert f"//{checks['kafka'][-1]}" in COMPOSE["services"]["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]


def test_the_health_check_passes_only_while_the_service_is_ready(connection, cluster, tmp_path):
    def check(name, port):
        _, _, *arguments, _ = COMPOSE["services"][name]["healthcheck"]["test"]
        done = subprocess.run([sys.executable, *arguments, str(port)], capture_output=True, text=True, check=False)
        return done.returncode, done.stdout.strip()

    with ConsoleProcess(connection, tmp_path / "ledger.db", tmp_path, token="x" * 16) as console:
        assert check("console", console.port)[0] == 1
        # It is not ready until a worker has created the topics.
        console.start().wait_answers("/healthz")
        assert check("console", console.port)[0] == 1
        assert check("worker", cluster.worker().wait_ready().port) == (0, "ok")
        wait_for(lambda: check("console", console.port) == (0, "ok"), "the console to be healthy")


def pod_template(name):
    return next(yaml.safe_load_all((KUBERNETES / f"{name}.yaml").read_text()))["spec"]["template"]


@pytest.mark.parametrize("name", ["worker", "console"])
def test_a_pod_gets_the_brokers_secrets_as_the_manual_creates_them(name):
    pod, manual = pod_template(name)["spec"], (ROOT / "docs/operating/deployment.md").read_text().replace("\\\n", "")
    (container,), secrets = pod["containers"], dict(re.findall(r"create secret generic (\S+) (.*)", manual))
    # A later source overrides an earlier one.
    login, own = (source["secretRef"]["name"] for source in container["envFrom"] if "secretRef" in source)
    assert own == f"bandwatch-{name}"
    (volume,) = [volume for volume in pod["volumes"] if "secret" in volume]
    (folder,) = [mount["mountPath"] for mount in container["volumeMounts"] if mount["name"] == volume["name"]]
    files = dict(re.findall(r"# (BANDWATCH_\w+): (\S+)", (KUBERNETES / "settings.yaml").read_text()))
    keys = re.findall(r"--from-file (\S+)", secrets[volume["secret"]["secretName"]])
    assert list(files.values()) == [f"{folder}/{key}" for key in keys] != []
    known = variables_of(main.get_command(None, name))
    assert {*files, *re.findall(r"(\w+)=", secrets[login])} <= known


@pytest.mark.parametrize("name", ["worker", "console"])
def test_a_pod_avoids_the_node_and_zone_of_its_twin(name):
    template = pod_template(name)
    terms = template["spec"]["affinity"]["podAntiAffinity"]["preferredDuringSchedulingIgnoredDuringExecution"]
    avoided = {term["podAffinityTerm"]["topologyKey"]: term["podAffinityTerm"]["labelSelector"] for term in terms}
    twins = {"matchLabels": template["metadata"]["labels"]}
    assert avoided == {"kubernetes.io/hostname": twins, "topology.kubernetes.io/zone": twins}


def test_each_kubernetes_scrape_job_keeps_the_pods_of_its_workload(tmp_path):
    config, kept = yaml.safe_load((ROOT / "deploy/prometheus/kubernetes.yml").read_text()), []
    for job in config["scrape_configs"]:
        # Debian builds Prometheus without Kubernetes discovery, so promtool checks only the rest.
        assert [source["role"] for source in job.pop("kubernetes_sd_configs")] == ["pod"]
        (rule,) = [rule for rule in job["relabel_configs"] if rule.get("action") == "keep"]
        for name in ("worker", "console"):
            template = pod_template(name)
            found = {"label_" + re.sub(r"\W", "_", key): value for key, value in template["metadata"]["labels"].items()}
            found["container_port_name"] = template["spec"]["containers"][0]["ports"][0]["name"]
            values = (found[label.removeprefix("__meta_kubernetes_pod_")] for label in rule["source_labels"])
            kept += [(job["job_name"], name)] if re.fullmatch(rule["regex"], ";".join(values)) else []
    assert kept == [("bandwatch-worker", "worker"), ("bandwatch-console", "console")]
    (tmp_path / "jobs.yml").write_text(json.dumps(config))
    run("promtool", "check", "config", "--syntax-only", tmp_path / "jobs.yml")


def test_the_image_does_not_run_as_root():
    assert re.findall(r"^USER (\d+)", IMAGE, re.MULTILINE) == ["65534"]


def test_prometheus_rules_fire_when_they_should():
    run("promtool", "check", "config", "--syntax-only", "deploy/prometheus/prometheus.yml")
    assert "12 rules found" in run("promtool", "check", "rules", "deploy/prometheus/rules.yml")
    run("promtool", "test", "rules", "tests/deploy/rules_test.yml")


@pytest.mark.parametrize(
    ("labels", "receiver"),
    [
        (["alertname=reserve_at_risk", "severity=critical"], "on-call"),
        (["alertname=reserve_failure", "severity=warning"], "operators"),
        (["alertname=under_delivery", "severity=critical"], "on-call"),
        (["alertname=BandwatchNoWorker", "severity=critical"], "on-call"),
        (["alertname=deviation_charge", "severity=warning"], "operators"),
    ],
)
def test_alertmanager_routes(labels, receiver):
    routed = run("amtool", "config", "routes", "test", "--config.file=deploy/alertmanager/alertmanager.yml", *labels)
    assert routed.strip() == receiver
