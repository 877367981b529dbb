import json
import os
from importlib import import_module
from importlib.util import find_spec

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from streamufl.cli.group import streamufl
from streamufl.native._core import limit_simd

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.pop("STREAMUFL_STUDY_CACHE", None)  # It goes by names, which tests reuse.


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's data sets, which is not part of the repository."""
    from replay.datasets import FOLDER

    if not FOLDER.is_dir():
        pytest.skip(f"no real data at {FOLDER}; set STREAMUFL_DATA to its folder")
    return FOLDER


@pytest.fixture(params=range(3), ids=["plain", "avx2", "avx512"])
def each_instruction_set(request):
    if limit_simd(request.param) != request.param:
        pytest.skip("the processor lacks these instructions")
    yield
    limit_simd(2)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in this process and checks its exit status. `.reports` has its JSON Lines."""
    monkeypatch.chdir(tmp_path)

    def run(line, *paths, stdin="", status=0):
        result = CliRunner().invoke(
            streamufl, [*line.split(), *map(str, paths)], stdin, catch_exceptions=False
        )
        assert status in (None, result.exit_code), result.output
        if "--json" in line:
            result.reports = [json.loads(report) for report in result.stdout.splitlines()]
        return result

    return run


@pytest.fixture(scope="session")
def require():
    """Skips a test that lacks a module or a program. With STREAMUFL_TEST_ALL set, as in CI, it fails."""

    def check(module, is_there=True, reason=None):
        if not is_there or (module and not find_spec(module)):
            (pytest.fail if os.environ.get("STREAMUFL_TEST_ALL") else pytest.skip)(
                reason or f"needs {module}"
            )
        return module and import_module(module)

    return check
