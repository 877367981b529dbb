import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from streamufl.cli.group import streamufl


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def sample():
    return Path(__file__).parents[2] / "replay" / "logs" / "deliveries.ufl"


@pytest.fixture
def cli():
    """Runs a command line in this process and checks its exit status. `.reports` has its JSON Lines."""

    def run(line, *paths, stdin="", status=0):
        result = CliRunner().invoke(
            streamufl, [*line.split(), *map(str, paths)], stdin, catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        if "--json" in line:
            result.reports = [json.loads(report) for report in result.stdout.splitlines()]
        return result

    return run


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
