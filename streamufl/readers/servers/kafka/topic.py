"""The input that reads a topic. The offsets live in the checkpoint, and nothing is left on the brokers."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

from confluent_kafka import KafkaException

from streamufl.errors import InputError
from streamufl.events import Bookmark, Events
from streamufl.readers.options import Options
from streamufl.readers.origin import Origin, Part
from streamufl.readers.servers import without_secrets
from streamufl.readers.servers.kafka.client import Client
from streamufl.readers.servers.kafka.parsing import Pass, marked
from streamufl.readers.servers.kafka.polling import Poller
from streamufl.readers.servers.kafka.resuming import RereadError
from streamufl.readers.servers.kafka.truncations import OvertakenError, Truncations
from streamufl.readers.sources.inputs import Input


def connect(url: str, options: Options) -> Input:
    return KafkaTopic(url, options)


class KafkaTopic(Input):
    """Reads in passes. One that finds that it must start over deletes all, and another follows."""

    def __init__(self, url: str, options: Options) -> None:
        parts, self._place = urlsplit(url), without_secrets(url)
        self._topic = parts.path.strip("/")
        if not self._topic or "@" in parts.netloc:
            raise InputError(
                f"{self._place}: give kafka://BROKER/TOPIC, with any user and password as client settings"
            )
        bookmark = options.resume and options.resume.bookmark
        if bookmark and bookmark.get("topic") != self._topic:
            raise InputError(
                f"the checkpoint did not read the topic {self._topic!r}; remove it to start over"
            )
        self._start: Bookmark | None = bookmark or {"topic": self._topic, "read_until": time.time()}
        self._truncations = Truncations(self._place, self._start.get("truncation"))
        self._settings = {
            "bootstrap.servers": parts.netloc,
            **dict(parse_qsl(parts.query)),
            **(options.client or {}),
        }
        self._closing = threading.Event()

    def tables(self, origin: Origin) -> Iterator[Iterable[Part]]:
        while (start := self._start) is not None:
            self._start, self._origin = None, replace(origin, name=self._place)
            try:
                client = Client(self._place, self._topic, self._settings)
            except KafkaException as error:
                raise InputError(f"{self._place}: {error.args[0].str()}") from None
            with closing(client):
                poller = Poller(client, self._origin, start, self._truncations.dead, self._closing)
                self._pass = Pass(poller, self._origin, self._truncations)
                yield self._pass.frames()

    def completed(self, batches: Iterator[Events]) -> Iterator[Events]:
        try:
            yield from self._pass.merged(batches)
        except (RereadError, OvertakenError) as error:
            if isinstance(error, RereadError):
                self._origin.note(f"{error}, so the topic is read afresh")
            self._start = self._pass.fresh_start()
            yield replace(marked(self._start), truncates=True)

    def close(self) -> None:
        self._closing.set()
