import pytest

import stopline as sl


@pytest.fixture
def paper():
    """The paper's Exponential case."""
    return sl.Problem(law=sl.Exponential(0.1), distance=4000, v0=200, v_max=200, alpha=6, beta=20)


@pytest.fixture
def urban():
    """A factory of problems for an ordinary car in town."""

    def make(law, distance=200, **changes):
        car = {"v0": 12, "v_max": 15, "alpha": 2, "beta": 4} | changes
        return sl.Problem(law=law, distance=distance, **car)

    return make
