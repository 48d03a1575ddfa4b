import shutil
import uuid

import pytest

from bandwatch.kafka.client import connect_failures
from bandwatch.kafka.oauth import token_provider
from tests.kafka.identity_provider import IdentityProvider
from tests.kafka.secured import SecuredKafka
from tests.openadr.conftest import certificates, start_client, vtn  # noqa: F401
from tests.support.brokers import has_java_and_maven
from tests.support.requirements import require


@pytest.fixture(scope="session")
def secured(tmp_path_factory):
    require(has_java_and_maven() and shutil.which("javac") and shutil.which("openssl"), "a JDK, Maven and openssl")
    with IdentityProvider() as provider, SecuredKafka(tmp_path_factory.mktemp("secured"), provider) as kafka:
        kafka.start()
        yield kafka


@pytest.fixture
def prefix():
    return f"test-{uuid.uuid4().hex[:8]}"


@pytest.fixture(autouse=True)
def as_in_a_new_process():
    connect_failures.clear()
    token_provider.cache_clear()
