"""A limit in bytes on what one `getmany` gives of a partition.

aiokafka's own limits count compressed bytes, or messages. Neither bounds memory: a megabyte of readings on the wire
is ten once it is unpacked, and one message may hold thousands of records.
"""

from typing import Any

from aiokafka import ConsumerRecord
from aiokafka.consumer import fetcher

#: Compressed, for each partition in a request. The broker always sends at least one whole batch.
FETCH_BYTES = 256 << 10
_UNPACKED_BYTES = 256 << 10


class _BoundedResult(fetcher.FetchResult):  # type: ignore[misc]
    _partition_records: Any

    def getall(self, max_records: int | None = None) -> list[ConsumerRecord]:
        if not self.check_assignment(self._topic_partition) or not self.has_more():
            return []
        messages, room_bytes, is_spent = [], _UNPACKED_BYTES, False
        for message in self._partition_records._records_iterator:
            messages.append(message)
            room_bytes -= message.serialized_value_size + message.serialized_key_size + 16
            if room_bytes <= 0 or len(messages) == max_records:
                break
        else:
            is_spent = True
        self._update_position()
        if is_spent:
            self._partition_records = None
        return messages


fetcher.FetchResult = _BoundedResult
