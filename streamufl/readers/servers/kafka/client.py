"""All that is asked of a topic's brokers. Nothing is committed, and no group is joined."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, suppress
from functools import cached_property
from typing import Any

from confluent_kafka import (
    OFFSET_BEGINNING,
    OFFSET_END,
    Consumer,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, ConfigResource

from streamufl.errors import InputError

# Messages taken at a time, and seconds to wait for them and for the broker's answers.
BATCH_MESSAGES, POLL_SECONDS, PATIENCE_SECONDS = 5000, 0.1, 15

# The library wants a group's name even from a consumer that joins none.
_CONSUMING = {"group.id": "streamufl"}
_FIXED = {"enable.auto.commit": False, "enable.partition.eof": True, "auto.offset.reset": "error"}
_OUT_OF_RANGE = (KafkaError._AUTO_OFFSET_RESET, KafkaError.OFFSET_OUT_OF_RANGE)
_ABOUT_THE_GROUP = (
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.NOT_COORDINATOR,
)


class Client:
    """Reads the partitions that are assigned to it.

    Attributes:
        complaint: the latest error in a connection, which says more than the timeout that follows it.
        has_reconnected: is set whenever a connection fails.
    """

    def __init__(self, place: str, topic: str, settings: Mapping[str, str]) -> None:
        self.place, self.topic, self._settings = place, topic, settings
        self.complaint, self.has_reconnected = "", False
        self._quiet: dict[str, Any] = {"logger": logging.Logger("kafka", logging.CRITICAL)}
        self._consumer: Any = Consumer(
            {**_CONSUMING, **settings, **_FIXED, **self._quiet, "error_cb": self._complain}
        )
        self._paused: set[int] = set()
        self._has_controller = False

    def close(self) -> None:
        self._consumer.close()

    def describe(self, seconds: float = PATIENCE_SECONDS) -> tuple[set[int], dict[str, str]]:
        """The topic's partitions, and as many as the brokers tell of the cluster's id and the topic's."""
        try:
            cluster = self._consumer.list_topics(self.topic, seconds)
        except KafkaException:
            if not self._consumer.assignment():
                self._consumer.poll(0)  # Which hands over the reason.
            raise
        if (topic := cluster.topics[self.topic]).error:
            raise KafkaException(topic.error)
        ids = {"cluster_id": cluster.cluster_id}
        self._has_controller = cluster.controller_id in cluster.brokers
        if self._has_controller:
            with suppress(KafkaException):
                asked = self._admin.describe_topics(TopicCollection([self.topic]), request_timeout=seconds)
                ids["topic_id"] = str(asked[self.topic].result().topic_id)
        # A broker without topic ids gives zeros, which are A in base 64.
        return set(topic.partitions), {
            name: value for name, value in ids.items() if value and value.strip("A")
        }

    def configuration(self) -> dict[str, str]:
        """The topic's, or nothing if this account may not see it."""
        if self._has_controller:
            with suppress(KafkaException):
                resource = ConfigResource("topic", self.topic)
                (asked,) = self._admin.describe_configs([resource], request_timeout=PATIENCE_SECONDS).values()
                return {name: entry.value for name, entry in asked.result().items()}
        return {}

    def starts(self, numbers: Iterable[int]) -> dict[int, int]:
        """The first offset that each of these partitions still has."""
        return self._offsets(numbers, OFFSET_BEGINNING, PATIENCE_SECONDS)

    def ends(self, numbers: Iterable[int], seconds: float = PATIENCE_SECONDS) -> dict[int, int]:
        """The offset after each one's last."""
        return self._offsets(numbers, OFFSET_END, seconds)

    def assign(self, offsets: dict[int, int]) -> None:
        self._consumer.incremental_assign([TopicPartition(self.topic, *start) for start in offsets.items()])

    def pause_only(self, numbers: set[int]) -> None:
        for change, changed in (
            (self._consumer.pause, numbers - self._paused),
            (self._consumer.resume, self._paused - numbers),
        ):
            if changed:
                change([TopicPartition(self.topic, number) for number in changed])
        self._paused = numbers

    def poll(self) -> tuple[list[Any], dict[int, int]]:
        """Messages, and the offsets of the partitions that then had no more."""
        messages, ended = [], dict[int, int]()
        for message in self._consumer.consume(BATCH_MESSAGES, POLL_SECONDS):
            error, number = message.error(), message.partition()
            if error is None:
                messages.append(message)
                ended.pop(number, None)
            elif error.code() == KafkaError._PARTITION_EOF:
                ended[number] = message.offset()
            elif error.code() in _OUT_OF_RANGE:
                raise self.lost(number, "it no longer has the next offset")
            elif error.fatal() or (error.code() > 0 and error.code() not in _ABOUT_THE_GROUP):
                raise KafkaException(error)
        return messages, ended

    def between(self, spans: dict[int, tuple[int, int]]) -> Iterator[Any]:
        """The messages in these spans of offsets, through a connection of their own."""
        left = {number: end for number, (first, end) in spans.items() if first < end}
        if not left:
            return
        with closing(Client(self.place, self.topic, self._settings)) as other:
            other.assign({number: spans[number][0] for number in left})
            while left:
                messages, ended = other.poll()
                for message in messages:
                    if message.offset() < left.get(message.partition(), 0):
                        yield message
                    if message.offset() + 1 >= left.get(message.partition(), 0):
                        left.pop(message.partition(), None)
                left = {number: end for number, end in left.items() if number not in ended}

    def lost(self, number: int, reason: str) -> InputError:
        return InputError(
            f"{self.place}, partition {number}: {reason}. Messages were lost to retention, or the topic was "
            "made anew; remove the checkpoint to start from what is left"
        )

    def _offsets(self, numbers: Iterable[int], which: int, seconds: float) -> dict[int, int]:
        """Each partition's offset, in one request to each broker, as a request may wait behind a fetch."""
        asked = [TopicPartition(self.topic, number, which) for number in numbers]
        found = self._consumer.offsets_for_times(asked, seconds) if asked else []
        if error := next((part.error for part in found if part.error), None):
            raise KafkaException(error)
        return {part.partition: part.offset for part in found}

    @cached_property
    def _admin(self) -> Any:
        return AdminClient({**self._settings, **self._quiet})

    def _complain(self, error: Any) -> None:
        self.has_reconnected = True
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self.complaint = error.str()
