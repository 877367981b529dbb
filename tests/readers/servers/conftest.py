import itertools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from streamufl import FormatError
from streamufl.streams import load_checkpoint
from tests.readers.servers.database import FLAGS, Follower, sql

NUMBERS = itertools.count()


class Postgres:
    """A server of the tests' own, on loopback."""

    def __init__(self, programs, folder):
        self._programs, self._data = programs, Path(folder, "data")
        self._user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
        if self._user:
            shutil.chown(folder, self._user)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync", "--wal-segsize=1")
        settings = f"port={self.port}\nlisten_addresses='127.0.0.1'\nunix_socket_directories=''\n"
        with (self._data / "postgresql.conf").open("a") as file:
            file.write(settings + "wal_level=logical\nfsync=off\n")
        self.control("start")

    def control(self, action, mode="fast"):
        self._run("pg_ctl", "-l", self._data / "log", "-w", "-t", "20", "-m", mode, action)

    def restoring(self):
        """Copies the server's disk, and returns a function that puts the copy back."""
        copy = self._data.with_name("copy")

        def restore():
            self.control("stop", "immediate")
            shutil.rmtree(self._data)
            copy.rename(self._data)
            self.control("start")

        self.control("stop")
        subprocess.run(["cp", "-a", self._data, copy], check=True)
        self.control("start")
        return restore

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", self._data, *arguments]
        subprocess.run(command, user=self._user, cwd="/", check=True, stdout=subprocess.DEVNULL)


@pytest.fixture(scope="session")
def postgres(require):
    require("psycopg")
    found = [os.environ.get("STREAMUFL_POSTGRES"), *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    program = shutil.which("initdb", path=os.pathsep.join([*filter(None, found), os.environ["PATH"]]))
    require(None, program, "no PostgreSQL server is installed; STREAMUFL_POSTGRES names its bin folder")
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(Path(program).parent, folder)
        yield server
        server.control("stop", "immediate")


@pytest.fixture
def following(tmp_path):
    """Runs the command with a checkpoint during a block, and then kills it."""

    @contextmanager
    def run(*arguments):
        path, errors = tmp_path / "run.checkpoint", tmp_path / "errors"
        command = [sys.executable, "-m", "streamufl", "estimate", *arguments, "--checkpoint", path]
        with errors.open("a") as file:
            process = subprocess.Popen([*command, "--follow", "--checkpoint-every", "30ms"], stderr=file)

        def until(condition):
            deadline = time.monotonic() + 120
            while True:
                assert process.poll() is None and time.monotonic() < deadline, errors.read_text()
                try:
                    if condition(checkpoint := load_checkpoint(path)):
                        return checkpoint
                except (FileNotFoundError, FormatError):
                    pass
                time.sleep(0.05)

        with process:
            try:
                yield until
            finally:
                process.kill()

    return run


@pytest.fixture
def url(postgres):
    """Of a new database, which is dropped afterwards with its slots."""
    address, name = f"postgresql://postgres@127.0.0.1:{postgres.port}", f"shop{next(NUMBERS)}"
    sql(f"{address}/postgres", f"CREATE DATABASE {name}")
    yield f"{address}/{name}"
    senders = "SELECT pg_terminate_backend(active_pid, 5000) FROM pg_replication_slots"
    sql(f"{address}/postgres", senders, f"DROP DATABASE {name} (FORCE)")


@pytest.fixture
def follow(url):
    started = []
    yield lambda *arguments, **options: started.append(Follower(*arguments, **options)) or started[-1]
    for follower in started:
        follower.reader.close()


@pytest.fixture
def resume(cli, url):
    """Runs the command once with a checkpoint. `.sketch` is what that then holds."""

    def run(*flags, status=0, path="run.checkpoint", address=url):
        result = cli("estimate", address, *FLAGS, "--checkpoint", path, *flags, status=status)
        result.sketch = load_checkpoint(path).sketch if result.exit_code == 0 else None
        return result

    return run
