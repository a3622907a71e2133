"""Fixtures for every test: one small study, its files and its results."""

import gc
import shutil

import pytest
from hypothesis import HealthCheck, settings

import cggm
from tests.support.helpers import analyse, inputs

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
# `make validate` tries more examples. A test that wants more or fewer scales the profile's number.
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=200)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Collect garbage seldom. Each full pass would walk all that the libraries and numba hold."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def small():
    return cggm.simulate.study(samples=61, snps=150, genes=24, effect=1.5, seed=1)


@pytest.fixture(scope="session")
def clean(small, tmp_path_factory):
    """The small study's files. Not to be changed."""
    folder = tmp_path_factory.mktemp("clean")
    small.write(folder)
    return folder


@pytest.fixture(scope="session")
def result(clean, tmp_path_factory):
    return analyse(inputs(clean), tmp_path_factory.mktemp("result"))


@pytest.fixture
def folder(clean, tmp_path):
    """A copy of the small study's files, for a test to change."""
    return shutil.copytree(clean, tmp_path / "in put [1]")


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def written(data):
        (tmp_path / "file").write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / "file"

    return written
