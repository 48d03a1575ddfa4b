"""Creating topics with as many replicas, and as many of our settings, as the cluster allows."""

import logging
from collections.abc import Mapping

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from bandwatch.kafka.causes import Obstacle
from bandwatch.kafka.connection import BrokerError

log = logging.getLogger(__name__)

REPLICAS = 3
#: The values to try for each setting, best first. If the broker refuses them all, its own default applies.
Choices = Mapping[str, tuple[str, ...]]
_SETTING_REFUSED = (errors.PolicyViolationError, errors.InvalidConfigurationError)


async def intended_replicas(admin: AIOKafkaAdminClient) -> int | None:
    """How many replicas the brokers give their own topics, up to REPLICAS. None if they will not tell us."""
    name, node = "offsets.topic.replication.factor", admin._client.get_random_node()
    (response,) = await admin.describe_configs([ConfigResource(ConfigResourceType.BROKER, str(node), {name: None})])
    code, _, _, _, entries = response.resources[0]
    found = {entry[0]: entry[1] for entry in entries}
    return min(REPLICAS, int(found[name])) if code == 0 and found.get(name) else None


async def create_topics(
    admin: AIOKafkaAdminClient, wanted: Mapping[str, Choices], partitions: int, validate_only: bool = False
) -> None:
    """Kafka puts replicas on brokers that are down too, so it asks for the most rather than count those that are up."""
    least = await intended_replicas(admin)
    for replicas in range(REPLICAS, (least or 1) - 1, -1):
        try:
            await _Creation(admin, partitions, replicas, validate_only).create(wanted)
        except errors.InvalidReplicationFactorError:
            continue
        if least is None and replicas < REPLICAS and not validate_only:
            log.warning("new topics get a replication factor of only %d, as the cluster has no more brokers", replicas)
        return
    raise Obstacle(
        f"new topics need {least or 1} brokers, by its offsets.topic.replication.factor, and fewer have joined the "
        "cluster; start the others, or create the topics yourself"
    )


class _Creation:
    def __init__(self, admin: AIOKafkaAdminClient, partitions: int, replicas: int, validate_only: bool) -> None:
        self._admin, self._partitions, self._replicas, self._validate_only = admin, partitions, replicas, validate_only

    async def create(self, wanted: Mapping[str, Choices]) -> None:
        # With two replicas, a minimum of two would stop all writes whenever a broker restarts.
        in_sync = {"min.insync.replicas": (str(max(1, self._replicas - 1)),)}
        wanted = {topic: {**choices, **in_sync} for topic, choices in wanted.items()}
        best = {topic: {name: values[0] for name, values in choices.items()} for topic, choices in wanted.items()}
        for topic, cause in (await self._refusals(best, self._validate_only)).items():
            settings = await self._allowed(topic, wanted[topic])
            if refused := await self._refusals({topic: settings}, self._validate_only):
                raise BrokerError(f"the broker refuses to create {topic} ({refused[topic]}); create it yourself")
            changes = ", ".join(
                f"{name}={settings[name]}" if name in settings else f"the broker's own {name}"
                for name, value in best[topic].items()
                if settings.get(name) != value
            )
            log.warning("%s gets %s, because the broker refuses our settings (%s)", topic, changes, cause)

    async def _allowed(self, topic: str, choices: Choices) -> dict[str, str]:
        """Each broker words a refusal in its own way, so it tries the settings one at a time."""
        # A topic that is not compacted would lose state, so that setting is never given up.
        settings = {"cleanup.policy": "compact"} if choices["cleanup.policy"] == ("compact",) else {}
        for name, values in choices.items():
            for value in values:
                if not await self._refusals({topic: settings | {name: value}}, validate_only=True):
                    settings[name] = value
                    break
        return settings

    async def _refusals(self, topics: Mapping[str, dict[str, str]], validate_only: bool) -> dict[str, str]:
        """Ask for the topics, and give the broker's reason for each one whose settings it refuses."""
        new = [NewTopic(topic, self._partitions, self._replicas, None, settings) for topic, settings in topics.items()]
        refusals = {}
        for topic, code, *detail in (await self._admin.create_topics(new, validate_only=validate_only)).topic_errors:
            error, cause = errors.for_code(code), " ".join(filter(None, detail))
            if error in _SETTING_REFUSED:
                refusals[topic] = cause or error.__name__
            elif error is errors.TopicAuthorizationFailedError:
                raise BrokerError(f"{topic} is missing, and this login lacks the Create right to it")
            elif error is errors.InvalidReplicationFactorError or error.retriable:
                raise error(cause)
            elif error not in (errors.NoError, errors.TopicAlreadyExistsError):
                raise BrokerError(f"cannot create {topic}: {error.__name__} {cause}")
        return refusals
