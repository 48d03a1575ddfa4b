"""Child processes, ports and waiting."""

import http.client
import random
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).parents[2]
BANDWATCH = (sys.executable, "-m", "bandwatch")


def free_port():
    """Below the range of outgoing connections, which could take it while its server is down."""
    while True:
        port = random.SystemRandom().randrange(10_000, 20_000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def wait_for(condition, what, timeout_s=90, every_s=0.1):
    """Poll until `condition()` is true, and give its value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up after {timeout_s} s waiting for {what}"
        time.sleep(every_s)
    return value


def http_get(port, path, headers=None):
    """The status and text of a loopback page; status 0 if nothing answers."""
    try:
        request = urllib.request.Request(f"http://127.0.0.1:{port}{path}", headers=headers or {})
        with urllib.request.urlopen(request, timeout=5) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except (OSError, http.client.HTTPException):
        return 0, ""


def bandwatch(*arguments, **settings):
    """Run the command to its end."""
    command = [*BANDWATCH, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **settings)
