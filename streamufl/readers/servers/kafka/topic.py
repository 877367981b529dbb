"""A Kafka topic: all its partitions, merged by event time. Each message is read as a line of text.

The offsets live in the checkpoint. Nothing is committed to the broker, and no group is joined.
"""

import json
import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from streamufl.arrays import Ints
from streamufl.errors import InputError
from streamufl.readers.formats.detection import text_frames
from streamufl.readers.formats.json.envelopes import unwrapped
from streamufl.readers.frames import Column, Frame
from streamufl.readers.options import Options
from streamufl.readers.servers import without_secrets
from streamufl.readers.servers.kafka.merging import Merger
from streamufl.readers.sources.inputs import Input
from streamufl.readers.sources.text import TextBlock
from streamufl.readers.state import FileState
from streamufl.readers.values.keys import joined_ids
from streamufl.streams.events import Events, Places

# Messages taken at a time, and seconds to wait for them and for the broker's answers.
BATCH_MESSAGES, POLL_SECONDS, PATIENCE_SECONDS = 5000, 0.1, 15
# Polls between looks for new partitions.
POLLS_PER_LOOK = 300

_FIXED = {"enable.auto.commit": False, "enable.partition.eof": True, "auto.offset.reset": "error"}


class Polled(NamedTuple):
    """Messages, numbered as lines from `start` on, and the partitions that then had no more."""

    start: int
    messages: list[Any]
    ended: dict[int, int]


def connect(url: str, options: Options) -> Input:
    return KafkaTopic(url, options)


class KafkaTopic(Input):
    def __init__(self, url: str, options: Options) -> None:
        parts, self._place, self._options = urlsplit(url), without_secrets(url), options
        self._topic = parts.path.strip("/")
        if not self._topic or "@" in parts.netloc:
            raise InputError(
                f"{self._place}: give kafka://BROKER/TOPIC, with any user and password as client settings"
            )
        bookmark = options.resume and options.resume.bookmark
        if bookmark and bookmark.get("topic") != self._topic:
            raise InputError(f"the checkpoint did not read the topic {self._topic!r}")
        self._merger = Merger(
            self._topic, {int(n): offset for n, offset in (bookmark or {}).get("offsets", {}).items()}
        )
        self._polled: deque[Polled] = deque()
        self._parsed = 0  # All lines up to this one have been through the parser.
        self._closing, self._complaint = threading.Event(), ""
        self._ends: dict[int, int] = {}
        self._paused: set[int] = set()
        self._settings = {
            "bootstrap.servers": parts.netloc,
            "group.id": "streamufl",
            **dict(parse_qsl(parts.query)),
            **(options.client or {}),
        }

    def tables(self, begin: Callable[[str], FileState]) -> Iterator[tuple[FileState, Iterable[Frame]]]:
        self._state = state = begin(self._place)
        state.unit, state.live, state.supplied = "message", True, ("id", "time")
        state.where = self._where
        state.options = replace(state.options, header=0, time=state.options.time or None)
        yield state, self._frames(state)

    def close(self) -> None:
        self._closing.set()

    def completed(self, batches: Iterator[Events]) -> Iterator[Events]:
        for events in batches:
            if events.truncates:
                yield from self._merger.release(everything=True)
                yield self._merger.marked(events, -1)
                continue
            last = max(self._parsed, int(events.places.numbers[-1]) if events.places and len(events) else 0)
            while self._polled and self._polled[0].start <= last + (not self._polled[0].messages):
                start, messages, ended = self._polled.popleft()
                if (cut := last + 1 - start) < len(messages):
                    self._polled.appendleft(Polled(last + 1, messages[cut:], ended))
                    messages, ended = messages[:cut], {}
                self._merger.add(*self._with_keys_and_times(events, start, messages), messages, ended)
            yield from self._merger.release()
        yield from self._merger.release(everything=True)

    def _where(self, line: int) -> str:
        for start, messages, _ in self._polled:
            if start <= line < start + len(messages):
                return _place_of(messages[line - start])
        return f"message {line}"

    def _frames(self, state: FileState) -> Iterator[Frame]:
        quiet = logging.Logger("kafka", logging.CRITICAL)
        try:
            consumer = Consumer(self._settings | _FIXED | {"error_cb": self._complain, "logger": quiet})
            try:
                yield from text_frames(self._blocks(consumer), state)
                self._parsed = np.iinfo(np.int64).max - 1
                yield Frame({}, np.empty(0, np.int64))
            finally:
                consumer.close()
        except KafkaException as error:
            raise InputError(f"{self._place}: {self._complaint or error.args[0].str()}") from None

    def _complain(self, error: Any) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._complaint = error.str()

    def _blocks(self, consumer: Any) -> Iterator[TextBlock]:
        """The parser asks for the next block only once it has yielded all of the last one."""
        line, polls = 1, 0
        while not self._closing.is_set() and (polls == 0 or self._options.follow or self._ends):
            if polls == 0 or (polls % POLLS_PER_LOOK == 0 and self._options.follow):
                self._assign(consumer, must=polls == 0)
            self._pace(consumer)
            polled, polls = self._poll(consumer, line), polls + 1
            self._polled.append(polled)
            values = (
                (message.value() or b"").replace(b"\n", b" ").replace(b"\r", b" ")
                for message in polled.messages
            )
            if (
                self._state.roles is None
                and (value := next(filter(None, (m.value() for m in polled.messages)), b""))[:1] == b"\0"
            ):
                raise InputError(
                    f"{self._place} seems to hold Avro or Protobuf ({value[:5].hex()}), not JSON or text"
                )
            yield TextBlock(b"".join(value + b"\n" for value in values), line, len(polled.messages))
            line += len(polled.messages)
            if self._state.roles is not None:
                self._parsed = line - 1

    def _assign(self, consumer: Any, must: bool) -> None:
        try:
            topic = consumer.list_topics(self._topic, PATIENCE_SECONDS if must else 1).topics[self._topic]
            if topic.error:
                raise KafkaException(topic.error)
        except KafkaException:
            if must:
                consumer.poll(0)  # Which hands over the reason.
                raise
            return
        offsets, new = self._merger.offsets, []
        for number in topic.partitions.keys() - self._merger.partitions:
            first, end = consumer.get_watermark_offsets(TopicPartition(self._topic, number), PATIENCE_SECONDS)
            if not first <= offsets.setdefault(number, first) <= end:
                raise self._lost(
                    number,
                    f"the checkpoint needs offset {offsets[number]:,}, and it has {first:,} to {end:,}",
                )
            if (
                first
                and not self._state.options.keyed
                and not (self._options.resume and self._options.resume.bookmark)
            ):
                self._state.note(
                    "the topic's oldest messages are gone, so a delete may miss its insert; see --keyed"
                )
            self._merger.partitions.add(number)
            self._ends[number] = end
            new.append(TopicPartition(self._topic, number, offsets[number]))
        consumer.incremental_assign(new)

    def _pace(self, consumer: Any) -> None:
        """A partition that is far ahead of the others waits."""
        ahead = self._merger.ahead() | (
            set() if self._options.follow else self._merger.partitions - self._ends.keys()
        )
        for change, numbers in (
            (consumer.pause, ahead - self._paused),
            (consumer.resume, self._paused - ahead),
        ):
            if numbers:
                change([TopicPartition(self._topic, number) for number in numbers])
        self._paused = ahead

    def _poll(self, consumer: Any, line: int) -> Polled:
        polled = Polled(line, [], {})
        for message in consumer.consume(BATCH_MESSAGES, POLL_SECONDS):
            error, number = message.error(), message.partition()
            if error is None:
                polled.messages.append(message)
                polled.ended.pop(number, None)
            elif error.code() == KafkaError._PARTITION_EOF:
                polled.ended[number] = message.offset()
            elif error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError.OFFSET_OUT_OF_RANGE):
                raise self._lost(number, "it no longer has the next offset")
            elif error.fatal() or error.code() > 0:
                raise KafkaException(error)
            if (error is None or number in polled.ended) and message.offset() + (
                error is None
            ) >= self._ends.get(number, np.inf):
                del self._ends[number]
        return polled

    def _lost(self, number: int, reason: str) -> InputError:
        return InputError(
            f"{self._place}, partition {number}: {reason}. Messages were lost to retention, or the topic was "
            "made anew; remove the checkpoint to start from what is left"
        )

    def _with_keys_and_times(
        self, events: Events, start: int, messages: list[Any]
    ) -> tuple[Events, Ints, Ints]:
        """These messages' events with their tombstones; each one's message; and the times to merge by."""
        state, options = self._state, self._state.options
        lines = events.places.numbers - start if events.places and len(events) else np.empty(0, np.int64)
        rows = np.flatnonzero((lines >= 0) & (lines < len(messages)))
        events, lines = events[rows], lines[rows]
        stamps = np.array([message.timestamp()[1] for message in messages], np.int64) * 10**6
        has_times = events.times is not None
        graves = np.array([i for i, message in enumerate(messages) if not message.value()], np.int64)
        if options.keyed:
            events = self._keyed(events, lines, graves, messages)
            lines = np.append(lines, graves)
        elif len(graves) and not state.lines_are_whole:
            where = _place_of(messages[graves[0]])
            raise InputError(f"{self._place}, {where}: a tombstone deletes its key, so give --keyed")
        times = stamps[lines]
        if has_times or (state.roles and state.roles.time):  # A tombstone goes with the message before it.
            times = np.zeros(len(lines), np.int64)
            times[: len(rows)] = 0 if events.times is None else events.times
        order = lines.argsort(kind="stable")
        events = replace(events, times=times, places=Places.within(f"{state.name}, message", lines + start))
        return events[order], lines[order], times[order]

    def _keyed(self, events: Events, lines: Ints, graves: Ints, messages: list[Any]) -> Events:
        """A column that the caller named is the key. Otherwise the message's own key is, if it has one."""
        roles, is_named = (
            self._state.roles,
            isinstance(self._options.id, str | int) and self._options.id is not True,
        )
        names = roles.key if roles and is_named else ()
        asked = graves if is_named else np.append(lines, graves)
        keys = [_key_parts(messages[i].key(), names) for i in asked.tolist()]
        ids = np.zeros(len(lines) + len(graves), np.uint64)
        ids[: len(lines)] = 0 if events.ids is None else events.ids
        places = np.arange(len(ids))[len(ids) - len(asked) :]
        for width in set(map(len, keys)):
            rows = [row for row, key in enumerate(keys) if len(key) == width]
            if width:
                ids[places[rows]] = joined_ids(
                    [Column([keys[row][part] for row in rows]).ids() for part in range(width)]
                )
            elif events.ids is None or places[rows[-1]] >= len(lines):
                raise InputError(
                    f"{self._place}: --keyed needs a key or an id in each message; see --id-column"
                )
        return Events(
            np.vstack([events.points, np.zeros((len(graves), events.dim), events.points.dtype)]),
            np.append(events.signed_weights, np.full(len(graves), -1.0)),
            ids,
            events.times,
            None
            if events.end_times is None
            else np.append(events.end_times, np.zeros(len(graves), np.int64)),
        )


def _place_of(message: Any) -> str:
    return f"partition {message.partition()}, offset {message.offset()}"


def _key_parts(key: bytes | None, names: tuple[str, ...]) -> list[Any]:
    """A key that is a JSON object stands for its values, as the same ids in columns would."""
    if key and key[:1] in b'{"' and len(key) < 10_000:
        try:
            value = unwrapped(json.loads(key))
        except (ValueError, RecursionError):
            return [key]
        if isinstance(value, dict):
            return [value[name] for name in (names if names and value.keys() >= set(names) else value)]
        return [value]
    return [key] if key else []
