import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from tests.helpers import SHARED_DATA
from tests.skips import NEEDS_SHARED_DATA

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared") and not SHARED_DATA.is_dir():
        pytest.skip(NEEDS_SHARED_DATA)


@pytest.fixture(scope="session", autouse=True)
def _one_core_per_product():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def _nothing_of_the_users(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DBVIZ_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("DBVIZ_DATA", str(tmp_path_factory.mktemp("data")))
        patch.delenv("SPS_HOME", raising=False)
        yield
