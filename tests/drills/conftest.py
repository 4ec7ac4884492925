import pytest

from tests.drills.services import Postgres, Redis, started
from tests.system.conftest import browser, new_tab, tab  # noqa: F401


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def postgres():
    with started(Postgres) as service:
        yield service


@pytest.fixture(scope="session")
def broker():
    with started(Redis) as service:
        yield service
