"""The connection pool under every aiokafka producer, consumer and admin client.

aiokafka's own waits out a whole request timeout for a hung broker, again and again, and meanwhile connects to no other.
It never goes back to the bootstrap addresses, and does not say why they refused it. This one replaces it, and so relies
on private parts of the aiokafka release that pyproject.toml names.
"""

import asyncio
import random
import time
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Any

import aiokafka.admin
from aiokafka import errors
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import AIOKafkaConnection, CloseReason, OAuthAuthenticator
from aiokafka.protocol.metadata import MetadataRequest

#: What a call to a broker raises if it is absent, is restarting or refuses us.
UNREACHABLE = (errors.KafkaError, OSError, TimeoutError)
#: After this long without an answer, the client asks whether the broker is still in the cluster.
_SLOW_S = 1.0
#: How long one broker has to give metadata before the next is asked as well.
_HEAD_START_S = 0.5
#: Metadata has connections of its own, so that it does not wait behind a fetch.
_METADATA_GROUP = max(ConnectionGroup) + 1
_CONNECTION_SETTINGS = (
    *("client_id", "request_timeout_ms", "ssl_context", "security_protocol"),
    *("sasl_mechanism", "sasl_plain_username", "sasl_plain_password", "sasl_oauth_token_provider"),
    *("sasl_kerberos_service_name", "sasl_kerberos_domain_name"),
)

Address = tuple[str, int]
#: A broker's id, and what the connection is used for.
Slot = tuple[int, int]
#: Who answered, and the metadata.
Answer = tuple[Address, Any]

#: By bootstrap addresses, why connections have failed since one last succeeded. aiokafka's errors leave that out.
connect_failures: dict[tuple[str, ...], dict[Address, Exception]] = {}


class HungUp(errors.KafkaConnectionError):  # type: ignore[misc]
    """The server took the connection, and closed it before it gave any metadata."""


class NotAtItsAddress(errors.NodeNotReadyError):  # type: ignore[misc]
    """The metadata names a broker to which no connection can be made."""


class Client(AIOKafkaClient):  # type: ignore[misc]
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._opening: dict[Slot, tuple[Address, asyncio.Task[None]]] = {}
        self._last_to_answer: Address | None = None
        self._failures = connect_failures.setdefault(tuple(self._bootstrap_servers), {})

    async def bootstrap(self) -> None:
        self._learn(self.cluster, await _first_answer(self._bootstrap_questions(MetadataRequest([]))))
        self._sync_task: Any = self._sync_task or asyncio.create_task(self._keep_current())

    async def close(self) -> None:
        for _, opening in self._opening.values():
            opening.cancel()
        for connection in self._conns.values():
            _abort(connection, CloseReason.SHUTDOWN)
        await super().close()

    def get_random_node(self) -> Any:
        """The broker that answered last, since another may be hung."""
        known = {(broker.host, broker.port): broker.nodeId for broker in self.cluster.brokers()}
        return known[self._last_to_answer] if self._last_to_answer in known else super().get_random_node()

    async def send(self, node_id: int, request: Any, *, group: int = ConnectionGroup.DEFAULT) -> Any:
        try:
            return await super().send(node_id, request, group=group)
        except errors.NodeNotReadyError:
            if (address := self._address_of(node_id)) is None:
                raise
            raise NotAtItsAddress(f"broker {node_id} is not at {address[0]}:{address[1]}") from None

    async def coordinator_lookup(self, coordinator_type: int, coordinator_key: str) -> Any:
        try:
            return await super().coordinator_lookup(coordinator_type, coordinator_key)
        except errors.KafkaConnectionError as error:
            # A producer asks again after this error, but stops for good after the other.
            raise errors.NodeNotReadyError(*error.args) from None

    async def _keep_current(self) -> None:
        await asyncio.gather(self._md_synchronizer(), self._watch_requests())

    async def _watch_requests(self) -> None:
        """A request stays in its connection's queue until it is answered, even if its caller has given up."""
        waiting_since_s: dict[Any, float] = {}
        while True:
            await asyncio.sleep(_SLOW_S / 2)
            now_s = time.monotonic()
            oldest = {each._requests[0][-1]: each for each in self._conns.values() if each._requests}
            waits = [*oldest, *(opening for _, opening in self._opening.values())]
            waiting_since_s = {wait: waiting_since_s.get(wait, now_s) for wait in waits}
            for request, connection in oldest.items():
                if now_s - waiting_since_s[request] > self._request_timeout_ms / 1000:
                    _abort(connection, CloseReason.CONNECTION_TIMEOUT)
            if now_s - min(waiting_since_s.values(), default=now_s) >= _SLOW_S:
                self.force_metadata_update()

    async def _metadata_update(self, cluster_metadata: Any, topics: Iterable[str] | None) -> bool:
        request = MetadataRequest(list(topics) if topics else None)
        brokers = random.sample(list(self.cluster.brokers()), len(self.cluster.brokers()))
        questions = [partial(self._ask_broker, broker.nodeId, request) for broker in brokers]
        try:
            self._learn(cluster_metadata, await _first_answer([*questions, *self._bootstrap_questions(request)]))
        except UNREACHABLE:
            return False
        return True

    def _learn(self, cluster_metadata: Any, answer: Answer) -> None:
        """Take the metadata, and fail the requests to any broker that has left the cluster or moved."""
        self._last_to_answer, metadata = answer
        cluster_metadata.update_metadata(metadata)
        for (node_id, _), connection in list(self._conns.items()):
            if (connection.host, connection.port) != self._address_of(node_id):
                _abort(connection, CloseReason.SHUTDOWN)
        for (node_id, _), (address, opening) in self._opening.items():
            if address != self._address_of(node_id):
                opening.cancel()

    def _address_of(self, node_id: int) -> Address | None:
        broker = self.cluster.broker_metadata(node_id)
        return (broker.host, broker.port) if broker else None

    async def _ask_broker(self, node_id: int, request: Any) -> Answer:
        if (connection := await self._get_conn(node_id, group=_METADATA_GROUP)) is None:
            raise errors.NodeNotReadyError(node_id)
        return await _ask(connection, request)

    def _bootstrap_questions(self, request: Any) -> list[Callable[[], Awaitable[Answer]]]:
        return [partial(self._ask_address, (host, port), request) for host, port, _ in self.hosts]

    async def _ask_address(self, address: Address, request: Any) -> Answer:
        connection = await self._connect(address)
        try:
            return await _ask(connection, request)
        except errors.KafkaConnectionError as error:
            self._failures[address] = HungUp(*error.args)
            raise self._failures[address] from error.__cause__
        finally:
            _abort(connection, CloseReason.SHUTDOWN)

    async def _get_conn(self, node_id: int, *, group: int = ConnectionGroup.DEFAULT) -> Any:
        slot = node_id, group
        if slot not in self._conns or not self._conns[slot].connected():
            if slot not in self._opening and (address := self._address_of(node_id)):
                self._opening[slot] = address, asyncio.create_task(self._open(slot, address))
                self._opening[slot][1].add_done_callback(lambda _: self._opening.pop(slot))
            if slot in self._opening:
                await asyncio.wait([self._opening[slot][1]])
            if slot not in self._conns or not self._conns[slot].connected():
                self.force_metadata_update()
                return None
        return self._conns[slot]

    async def _open(self, slot: Slot, address: Address) -> None:
        try:
            self._conns[slot] = await self._connect(address, self._on_connection_closed)
        except UNREACHABLE:
            return

    async def _connect(self, address: Address, on_close: Callable[..., None] | None = None) -> Any:
        settings = {name: getattr(self, f"_{name}") for name in _CONNECTION_SETTINGS}
        connection = _Connection(*address, **settings, max_idle_ms=self._connections_max_idle_ms, on_close=on_close)
        try:
            await connection.connect()
        except UNREACHABLE as error:
            self._failures[address] = error
            raise
        self._failures.clear()
        return connection


class _Connection(AIOKafkaConnection):  # type: ignore[misc]
    async def connect(self) -> None:
        try:
            await super().connect()
        except (errors.KafkaConnectionError, ConnectionResetError) as error:
            raise HungUp(*error.args) from error.__cause__

    def authenticator_oauth(self) -> Any:
        return _OAuthAuthenticator(sasl_oauth_token_provider=self._sasl_oauth_token_provider)


class _OAuthAuthenticator(OAuthAuthenticator):  # type: ignore[misc]
    async def step(self, payload: bytes | None) -> Any:
        """aiokafka takes the broker's refusal of a token for success."""
        if payload:
            raise errors.SaslAuthenticationFailed(payload.decode(errors="replace"))
        return await super().step(payload)


def _abort(connection: Any, reason: int) -> None:
    """An orderly close would wait for a hung broker to take what is still unsent."""
    writer = connection._writer
    connection.close(reason=reason)
    if writer is not None:
        writer.transport.abort()


async def _ask(connection: Any, request: Any) -> Answer:
    metadata = await connection.send(request)
    if not metadata.brokers:
        raise errors.BrokerNotAvailableError("it knows of no running broker")
    return (connection.host, connection.port), metadata


async def _first_answer(questions: list[Callable[[], Awaitable[Answer]]]) -> Answer:
    """Ask each in turn, without waiting long for the one before. If all fail, raise the error that says most."""
    asked: set[asyncio.Future[Answer]] = set()
    failures: list[BaseException] = []
    try:
        while questions or asked:
            if questions:
                asked.add(asyncio.ensure_future(questions.pop(0)()))
            wait_s = _HEAD_START_S if questions else None
            done, asked = await asyncio.wait(asked, timeout=wait_s, return_when=asyncio.FIRST_COMPLETED)
            failures += filter(None, (each.exception() for each in done))
            for each in done:
                if each.exception() is None:
                    return each.result()
    finally:
        for each in asked:
            each.cancel()
    raise min(failures, key=lambda error: isinstance(error, ConnectionError | TimeoutError))


def install() -> None:
    for module in (aiokafka.producer.producer, aiokafka.consumer.consumer, aiokafka.admin.client):
        module.AIOKafkaClient = Client
