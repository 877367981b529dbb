"""What shows only in a process of its own: pipes, signals, terminals and imports."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import streamufl
from streamufl.cli.group import COMMANDS

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.fixture(autouse=True)
def default_interrupt():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A child inherits an ignored one.
    yield
    signal.signal(signal.SIGINT, before)


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done


def remarks(process):
    return "".join(line for line in process.stderr if not line.startswith("compiling"))


def answer(process, line):
    process.stdin.write(line)
    return json.loads(process.stdout.readline())


def test_help_imports_nothing_heavy():
    code = "import sys; from streamufl.cli import streamufl as c; c.main(['-h'], standalone_mode=False)"
    *lines, modules = python(f"{code}; print(*sys.modules)").stdout.splitlines()
    assert all(any(line.startswith(f"  {name} ") for line in lines) for name in COMMANDS)
    assert not {"numpy", "pyarrow", "rich"} & set(modules.split())


def test_every_command_has_help_and_the_version_shows(cli):
    for name in COMMANDS:
        assert f"Usage: streamufl {name}" in cli(f"{name} --help").stdout
    assert cli("--version").stdout == f"streamufl {streamufl.__version__}\n"


def test_it_runs_where_neither_the_install_nor_the_home_can_be_written(spawn, tmp_path):
    """Files stand where the cache folders would go, which stops the superuser too."""
    shutil.copytree(streamufl.__path__[0], "streamufl", ignore=shutil.ignore_patterns("__pycache__"))
    for package in Path("streamufl").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    nowhere = {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    messages = spawn("estimate -f 1 --no-report --save s", env=nowhere).communicate("1 1\n")[1]
    assert "Traceback" not in messages
    assert streamufl.Sketch.from_bytes(Path("s").read_bytes()).points == 1


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_leaves_a_whole_checkpoint_and_no_traceback(cli, spawn, name):
    number = getattr(signal, name)
    process = spawn("estimate -f 1 --every 1 --json --checkpoint state")
    assert [answer(process, f"{x} 0\n")["value"] for x in (0, 9)] == [1, 2]
    process.send_signal(number)
    assert process.wait() == -number
    assert remarks(process) == "stopped after 2 events; state holds them\n"
    assert cli("estimate --checkpoint state --json", stdin="0 0\n9 0\n20 0\n").reports[0]["value"] == 3


@posix
def test_a_quiet_pipe_is_reported_by_the_wall_clock_and_ctrl_c_ends_it_silently(spawn):
    process = spawn("estimate -f 1 --every 100ms --window 300ms --json")
    report = answer(process, "1 1\n")
    while report["points"]:
        report = answer(process, "")
    assert (report["events"], report["value"]) == (1, 0)
    process.send_signal(signal.SIGINT)
    assert process.wait() == -signal.SIGINT
    [remark] = remarks(process).splitlines()
    assert "time of arrival" in remark


@posix
def test_a_terminated_recording_is_whole(cli, spawn):
    process = spawn("record -o log -f 1 --every 1 --json")
    answer(process, "1 1\n")
    process.terminate()
    assert (process.wait(), remarks(process)) == (-signal.SIGTERM, "recorded 1 event in log\n")
    [log] = cli("inspect log --json").reports
    assert (log["events"], log["torn_bytes"]) == (1, 0)


@posix
def test_a_reader_that_leaves_like_head_ends_the_run_with_a_whole_checkpoint(cli, spawn):
    process = spawn("estimate -f 1 --every 1 --json --checkpoint state")
    answer(process, "1 1\n")
    process.stdout.close()
    process.stdin.write("5 5\n")
    assert (process.wait(), remarks(process)) == (141, "stopped after 2 events; state holds them\n")
    assert cli("estimate state --json").reports[0]["value"] == 2


@posix
def test_progress_shows_on_a_terminal_and_stays_out_of_the_results(spawn):
    screen, terminal = os.openpty()
    process = spawn("estimate -f 1 --json", stderr=terminal, env={"TERM": "xterm", "COLUMNS": "100"})
    os.close(terminal)
    process.stdin.write("1 1\n")
    shown = b""
    while b"1 event read" not in shown:
        shown += os.read(screen, 4096)
    assert json.loads(process.communicate()[0])["value"] == 1
    os.close(screen)


@posix
def test_a_failed_write_names_its_file_and_leaves_the_old_one(cli, spawn):
    resource = pytest.importorskip("resource")
    cli("estimate -f 1 --save s --no-report", stdin="1 1\n")
    before, lines = Path("s").read_bytes(), "".join(f"{x} 0\n" for x in range(9000))
    process = spawn(
        "estimate -f 1 --save s --no-report",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2),
    )
    assert "s: File too large" in process.communicate(lines)[1]
    assert (process.returncode, os.listdir(), Path("s").read_bytes()) == (1, ["s"], before)
