"""A console as a child process, and the receivers of its alerts."""

import asyncio
import json
import subprocess
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import orjson
import yaml

from bandwatch.kafka.topics import ensure_topics
from bandwatch.records.outputs import OUTPUTS
from tests.support.processes import BANDWATCH, ROOT, free_port, http_get, wait_for
from tests.support.records import T0


class Server:
    """A child process on a port of its own, which a test may kill and start again."""

    def __init__(self, directory):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = directory / f"log-{self.port}"
        self.command, self.process = [], None

    def start(self):
        with self.log.open("a") as output:
            self.process = subprocess.Popen(list(map(str, self.command)), stdout=output, stderr=output)
        return self

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def wait_answers(self, path):
        def answers():
            assert self.process.poll() is None, self.log.read_text()
            return http_get(self.port, path)[0] == 200

        wait_for(answers, f"{path} to succeed; see {self.log}")
        return self

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


class ConsoleProcess(Server):
    def __init__(self, connection, db, directory, *flags, token=None):
        super().__init__(directory)
        self.command = [*BANDWATCH, "console", "--broker", connection.broker, "--prefix", connection.prefix]
        self.command += ["--port", self.port, "--db", db, *flags, *(["--token", token] if token else [])]
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def wait_ready(self):
        return self.wait_answers("/readyz")

    def request(self, path, body=None, headers=None):
        """The status and the decoded answer."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Content-Type": "application/json"} | (self._headers if headers is None else headers)
        try:
            response = urllib.request.urlopen(urllib.request.Request(self.url + path, data, headers), timeout=30)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            is_json = response.headers.get_content_type() == "application/json"
            return response.status, json.load(response) if is_json else response.read().decode()

    def get(self, route, **parameters):
        status, answer = self.request(f"/api/v1/{route}?{urllib.parse.urlencode(parameters)}")
        assert status == 200, answer
        return answer

    def feed(self, **parameters):
        """Every record in the change feed."""
        records, page = [], {"cursor": 0, "more": True}
        while page["more"]:
            page = self.get("changes", **{"limit": 1000} | parameters, cursor=page["cursor"])
            records += [change["record"] for change in page["changes"]]
        return records

    def acknowledge(self, alert, by="Ada"):
        seen = {"id": alert["id"], "revision": alert["revision"]}
        return self.request("/api/v1/acknowledgements", {"alerts": [seen], "by": by})[1]


def minutes_now():
    """Whole minutes from T0."""
    return int(time.time() - T0.timestamp()) // 60


def create_topics(connection, partitions=None):
    """In a thread, since Playwright keeps an event loop running in this one."""
    with ThreadPoolExecutor() as thread:
        thread.submit(asyncio.run, ensure_topics(connection, partitions)).result()


def send_outputs(cluster, outputs):
    """Stand in for a worker."""
    create_topics(cluster.connection)
    producer = cluster.producer()
    for output in outputs:
        producer.produce(cluster.connection.topic(OUTPUTS[output["type"]].topic), orjson.dumps(output), output["id"])
    assert producer.flush(60) == 0


class WebhookReceiver:
    """Answers each post with `status`, and keeps those that it accepts."""

    def __init__(self):
        self.status, self.largest_body, self.refused, self.posts = 200, float("inf"), 0, []
        self.on_post = lambda: None
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                receiver.on_post()
                status = 413 if len(body) > receiver.largest_body else receiver.status
                if status == 200:
                    receiver.posts.append((time.time(), self.headers, body))
                else:
                    receiver.refused += 1
                self.send_response(status)
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/hooks/s3cret"

    def alerts(self):
        return [alert for _, _, body in list(self.posts) for alert in json.loads(body)["alerts"]]

    def acknowledgements(self):
        return [each for _, _, body in list(self.posts) for each in json.loads(body)["acknowledgements"]]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class AlertmanagerProcess(Server):
    """With the routes of deploy/alertmanager, and a webhook as the pager."""

    def __init__(self, program, directory, pager_url):
        super().__init__(directory)
        settings = yaml.safe_load((ROOT / "deploy/alertmanager/alertmanager.yml").read_text())
        (on_call,) = [receiver for receiver in settings["receivers"] if receiver["name"] == "on-call"]
        on_call["webhook_configs"] = [{"url": pager_url}]
        (directory / "alertmanager.yml").write_text(json.dumps(settings))
        self.command = [program, f"--config.file={directory}/alertmanager.yml", f"--storage.path={directory}/silences"]
        self.command += [f"--web.listen-address=127.0.0.1:{self.port}", "--cluster.listen-address="]

    def active(self):
        status, text = http_get(self.port, "/api/v2/alerts")
        return json.loads(text) if status == 200 else []

    def pages(self):
        """The kind and resource of each alert of each notification that reached whoever is on call."""
        firing = (alert["labels"] for alert in self.pager.alerts() if alert["status"] == "firing")
        return [(labels["alertname"], labels["resource_id"]) for labels in firing]

    def api(self, method, path, body=None):
        data, headers = body and json.dumps(body).encode(), {"Content-Type": "application/json"}
        with urllib.request.urlopen(
            urllib.request.Request(f"{self.url}/api/v2/{path}", data, headers, method=method)
        ) as answer:
            return json.loads(answer.read() or "null")

    def silences(self):
        return [each for each in self.api("GET", "silences") if each["status"]["state"] != "expired"]
