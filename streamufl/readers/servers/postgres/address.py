"""Connections to the server that a URL names, and its errors without the password."""

import re
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any
from urllib.parse import unquote

import psycopg
from psycopg import sql

from streamufl.readers.servers import without_secrets
from streamufl.readers.servers.postgres.catalog import Connection

# So that a value is printed in one way, and that a long query here does not look like a dead link there.
_SETTINGS = {"extra_float_digits": "3", "datestyle": "ISO", "timezone": "UTC", "wal_sender_timeout": "0"}
_PUBLICATION = re.compile(r"(?<=[?&])publication=([^&]*)&?")
# The classes of SQLSTATE for a lost connection, a deadlock, an object in use and a shutdown.
_PASSING = ("08", "40", "55", "57")


class Address:
    """`publication` is the one that the URL names, if any."""

    def __init__(self, url: str) -> None:
        named = _PUBLICATION.search(url)
        self.publication = unquote(named[1]) if named else None
        self.place = without_secrets(url)
        self._url = _PUBLICATION.sub("", url).rstrip("?&")
        self._sockets: set[socket.socket] = set()

    @contextmanager
    def connect(self, **more: Any) -> Iterator[Connection]:
        connection = psycopg.connect(
            self._url,
            autocommit=True,
            prepare_threshold=None,
            client_encoding="UTF8",
            fallback_application_name="streamufl",
            **more,
        )
        with (
            closing(connection),
            socket.fromfd(connection.fileno(), socket.AF_INET, socket.SOCK_STREAM) as own,
        ):
            self._sockets.add(own)
            try:
                for name, value in _SETTINGS.items():
                    connection.execute(sql.SQL("SET {} = {}").format(sql.Identifier(name), value))
                yield connection
            finally:
                self._sockets.remove(own)

    def hang_up(self) -> None:
        """End all connections, and so free their locks. Unlike closing them, any thread may do it."""
        for own in list(self._sockets):
            with suppress(OSError):
                own.shutdown(socket.SHUT_RDWR)

    def explained(self, error: psycopg.Error) -> str:
        """A URL that does not parse is quoted in the error, password and all."""
        if isinstance(error, psycopg.ProgrammingError) and not error.sqlstate:
            return "the URL is not valid; percent-encode any special character in it"
        if self._url.count("@") > 1 or re.search(r"://[^@]*/[^@?]*@", self._url):
            return "cannot connect; in a password, write @ as %40 and / as %2F"
        return " ".join(str(error).split())


def is_passing(error: psycopg.Error) -> bool:
    """Whether trying again may help."""
    return isinstance(error, psycopg.OperationalError) and (error.sqlstate or "08")[:2] in _PASSING
