import shutil

import pytest

from support.plants import PlantUnderTest
from support.released_plant import published, unpack


@pytest.fixture
def stored(tmp_path):
    """The plant as the release left it."""
    return unpack(tmp_path / "plant")


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The tables that the release published."""
    return published(unpack(tmp_path_factory.mktemp("released")))


@pytest.fixture(scope="session")
def upgraded(tmp_path_factory):
    """The plant after its first refresh by this version. Shared by all tests."""
    return unpack(tmp_path_factory.mktemp("upgraded")).run()


@pytest.fixture
def plant(upgraded, tmp_path):
    return PlantUnderTest(shutil.copytree(upgraded.root, tmp_path / "plant"), config=None)
