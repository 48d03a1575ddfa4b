"""Telling a refusal that recovering a partition cannot mend from one that it can."""

import time
from collections import deque

from aiokafka import errors

from bandwatch.kafka.connection import BrokerError

_TRIES, _WITHIN_S = 3, 300
_MESSAGE_BYTES = "Raise its max.message.bytes to 1048588, which is Kafka's default"
_RIGHTS = "Grant the worker that right; `bandwatch doctor` lists what is missing"
_SETTINGS = "Give it the settings that a worker would; `bandwatch doctor` checks them"
_ADVICE = {
    errors.MessageSizeTooLargeError: _MESSAGE_BYTES,
    errors.RecordListTooLargeError: "Raise its segment.bytes",
    errors.TopicAuthorizationFailedError: _RIGHTS,
    errors.GroupAuthorizationFailedError: _RIGHTS,
    errors.ClusterAuthorizationFailedError: _RIGHTS,
    errors.TransactionalIdAuthorizationFailed: _RIGHTS,
    errors.InvalidTimestampError: "Check this machine's clock, and the topic's message.timestamp.*.max.ms",
    errors.InvalidTransactionTimeout: "Raise the broker's transaction.max.timeout.ms to 60000 or more",
    errors.CorruptRecordException: _SETTINGS,
    errors.InvalidRequestError: _SETTINGS,
    errors.PolicyViolationError: _SETTINGS,
    errors.UnsupportedForMessageFormatError: _SETTINGS,
    # Also every code that aiokafka does not know, such as for a record with no key on a compacted topic.
    errors.UnknownError: "The broker's log has the cause. A topic other than the changelog must not be compacted",
}


class Refusals:
    """One partition's."""

    def __init__(self, partition: int) -> None:
        self._partition = partition
        self._times_s: deque[float] = deque(maxlen=_TRIES)
        self._acked: dict[str, int] = {}

    def stop_if_lasting(self, error: BaseException, acked: dict[str, int]) -> None:
        """Raise if the partition keeps being refused, and gets no further in its input."""
        # aiokafka wraps what ends its sender.
        cause = next((each for each in (error, error.__cause__) if each is not None and type(each) in _ADVICE), None)
        if cause is None:
            return
        if acked != self._acked:
            self._times_s.clear()
        self._acked = acked
        self._times_s.append(time.monotonic())
        if len(self._times_s) == _TRIES and self._times_s[-1] - self._times_s[0] < _WITHIN_S:
            what = " ".join(getattr(error, "__notes__", ["a request"])[:1])
            raise BrokerError(
                f"the broker keeps refusing {what} for partition {self._partition}: {cause!r}. "
                f"{_ADVICE[type(cause)]}. Then start the worker again; nothing is lost"
            )
