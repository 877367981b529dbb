"""Whether the offsets in a bookmark still mean what they did.

Beside `topic` and `offsets`, a bookmark holds what is known of these:
    cluster_id, topic_id: as the brokers gave them.
    sample: the partition, offset and checksum of a recent message, for brokers that give no ids.
    read_until: a time in seconds since 1970 before which no unread message was written.
    truncation: the rank of the latest one.
    is_debezium, time: whether the messages are change events, and the columns of their times.
    has_former_ids: whether keys that are gone from the topic got their ids from version 1.1.
"""

import time
import zlib
from typing import Any

from streamufl.errors import InputError
from streamufl.events import Bookmark
from streamufl.readers.servers.kafka.client import Client
from streamufl.readers.servers.kafka.messages import had_another_id
from streamufl.readers.servers.kafka.truncations import is_truncation

# Kafka's default for delete.retention.ms.
TOMBSTONE_MILLISECONDS = 86_400_000
FORMER_IDS = "version 1.1 wrote this checkpoint, and took some of the topic's keys for others"


class RereadError(Exception):
    """Says why all must be deleted, and the topic read again."""


def sample_of(message: Any) -> list[int]:
    content = repr((message.timestamp(), message.key(), message.value()))
    return [message.partition(), message.offset(), zlib.crc32(content.encode())]


def require_same_topic(client: Client, known: Bookmark, ids: dict[str, str], ends: dict[int, int]) -> None:
    """The sample is compared if `ends` has its partition, and the topic still has its offset."""
    changed = [name for name, value in ids.items() if known.get(name, value) != value]
    if not changed and "sample" in known and known["sample"][0] in ends:
        number, offset, _ = known["sample"]
        span = max(client.starts([number])[number], offset), min(offset + 1, ends[number])
        found = client.between({number: span})
        changed = ["messages"] * any(sample_of(message) != known["sample"] for message in found)
    if changed:
        what = "is in another cluster" if "cluster_id" in changed else "has been made anew or restored"
        raise InputError(
            f"{client.place} {what}, so the offsets that were read mean nothing here; "
            "remove the checkpoint, if there is one, to start over"
        )


def require_tombstones(client: Client, read_until: float) -> None:
    """Call at a gap in the unread offsets, which compaction leaves, and so do transactions."""
    configuration = client.configuration()
    policy = configuration.get("cleanup.policy", "compact, perhaps")
    kept = int(configuration.get("delete.retention.ms", TOMBSTONE_MILLISECONDS)) / 1000
    if "compact" in policy and time.time() - read_until >= kept:
        reason = "the checkpoint may be older than delete.retention.ms, and so have missed tombstones"
        raise start_over(client, reason, policy == "compact")


def check_former(client: Client, offsets: dict[int, int], keyed: bool) -> None:
    """Look through what a checkpoint of version 1.1 has read, for messages that it would have got wrong."""
    spans = {number: (first, offsets[number]) for number, first in client.starts(offsets).items()}
    for message in client.between(spans):
        if keyed and had_another_id(message):
            raise start_over(client, FORMER_IDS)
        if len(offsets) > 1 and is_truncation(message):
            raise start_over(client, "version 1.1 wrote this checkpoint, and applied truncations out of turn")


def has_all_messages(client: Client) -> bool:
    return not any(client.starts(client.describe()[0]).values())


def start_over(client: Client, reason: str, has_all_keys: bool = False) -> Exception:
    """The checkpoint is given up unasked only if the topic still has all that it holds."""
    if has_all_keys or has_all_messages(client):
        return RereadError(reason)
    return InputError(
        f"{client.place}: {reason}. The topic's oldest messages are gone; "
        "remove the checkpoint to start from what is left"
    )
