import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def sample():
    return Path(__file__).parents[2] / "replay" / "logs" / "deliveries.ufl"


@pytest.fixture
def spawn():
    """Starts a command line as a process with pipes, and ends it after the test."""
    started = []

    def start(line, *paths, env=None, **streams):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
        command = [sys.executable, "-m", "streamufl", *line.split(), *map(str, paths)]
        started.append(subprocess.Popen(command, text=True, bufsize=1, env=os.environ | (env or {}), **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
