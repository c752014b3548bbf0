import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def _no_open_figures():
    pyplot.close("all")
    yield
    pyplot.close("all")
