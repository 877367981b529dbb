"""Sources that change while they are read. A new one is a module, and a line in `SERVERS`."""

import re
from typing import NamedTuple


class Server(NamedTuple):
    """Its module here has `connect(url, options)`, which returns an `Input`."""

    module: str
    title: str
    extra: str


_POSTGRES = Server("postgres.table", "a PostgreSQL database", "postgres")
SERVERS = {
    "postgresql": _POSTGRES,
    "postgres": _POSTGRES,
    "kafka": Server("kafka.topic", "a Kafka topic", "kafka"),
}


def server_of(source: object) -> Server | None:
    return SERVERS.get(source.partition("://")[0]) if isinstance(source, str) and "://" in source else None


def without_secrets(url: str) -> str:
    """Without the user, the password and the settings."""
    scheme, _, rest = url.partition("://")
    rest = re.sub(r"\?\w[\w.]*=.*", "", rest, flags=re.DOTALL).rpartition("@")[2]
    return f"{scheme}://{rest.partition('?')[0]}"
