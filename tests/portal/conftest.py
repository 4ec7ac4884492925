import pytest

from tests.portal.helpers import finished_run, imported, signed_in


@pytest.fixture
def editor(client, lab):
    client.force_login(lab.editor)
    return client


@pytest.fixture
def experiment(lab, folder):
    return imported(lab, folder).experiment


@pytest.fixture
def run(lab, experiment):
    return finished_run(lab, experiment)


@pytest.fixture
def recorded(lab, recorded_folder):
    return imported(lab, recorded_folder).experiment


@pytest.fixture
def owner(lab):
    return signed_in(lab.owner)


@pytest.fixture
def viewer(lab):
    return signed_in(lab.viewer)
