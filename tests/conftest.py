import csv
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

import stopline as sl
from stopline.cli import app
from stopline.studies.paper import EXAMPLE

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture
def paper():
    """The paper's Exponential case."""
    return EXAMPLE


@pytest.fixture
def urban():
    """A factory of problems for an ordinary car in town."""

    def make(law, distance=200, **changes):
        car = {"v0": 12, "v_max": 15, "alpha": 2, "beta": 4} | changes
        return sl.Problem(law=law, distance=distance, **car)

    return make


@pytest.fixture
def cli():
    """Run the command line in this process."""
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def read_csv():
    """The rows of a CSV file."""
    return lambda path: list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))
