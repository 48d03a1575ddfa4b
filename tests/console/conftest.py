import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from bandwatch.ledger.database import Database
from tests.support.console import AlertmanagerProcess, ConsoleProcess, WebhookReceiver, create_topics
from tests.support.postgres import Postgres, postgres_programs
from tests.support.requirements import require


@pytest.fixture(scope="session")
def postgres():
    require(postgres_programs(), "PostgreSQL")
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path):
    """The URL of an empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/ledger.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def ledger(db):
    database = Database(db)
    database.migrate()
    yield database
    database.close()


@pytest.fixture
def start_console(connection, tmp_path):
    with ExitStack() as running:

        def start(*flags, db=tmp_path / "ledger.db", token=None):
            create_topics(connection)
            return running.enter_context(ConsoleProcess(connection, db, tmp_path, *flags, token=token)).start()

        yield start


@pytest.fixture
def webhook():
    with WebhookReceiver() as receiver:
        yield receiver


@pytest.fixture
def alertmanager(tmp_path):
    """A real one, not yet started. What it pages is in its `pager`."""
    program = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")
    require(program, "Alertmanager")
    with WebhookReceiver() as pager, AlertmanagerProcess(program, tmp_path, pager.url) as server:
        server.pager = pager
        yield server


@pytest.fixture
def page():
    """A page in Chromium. A script's error, or a request to another host, fails the test."""
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    require(program, "Chromium")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        tab, errors, urls = browser.new_context(timezone_id="Asia/Tokyo").new_page(), [], []
        tab.on("pageerror", lambda error: errors.append(error))
        tab.on("request", lambda request: urls.append(request.url))
        yield tab
        browser.close()
    assert errors == []
    assert [url for url in urls if not url.startswith("http://127.0.0.1:")] == []
