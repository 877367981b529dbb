import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's data sets, which is not part of the repository."""
    from replay.datasets import FOLDER

    if not FOLDER.is_dir():
        pytest.skip(f"no real data at {FOLDER}; set STREAMUFL_DATA to its folder")
    return FOLDER
