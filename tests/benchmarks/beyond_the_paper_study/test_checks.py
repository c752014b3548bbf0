import math

import pytest

import stopline as sl
from beyond_the_paper_study import cross_check, driving, reference_cases, switch
from beyond_the_paper_study.lattice import lattice_cost


def test_the_lattice_comes_near_the_known_optimum_from_above(urban):
    cost = lattice_cost(urban(sl.Discrete([15, 25])), 25)
    assert 8.079167 - 1e-6 <= cost < 8.079167 + 5e-3


@pytest.mark.parametrize(
    ("ipopt", "lattice", "count"),
    [(1e-4, -1e-3, 0), (-2e-3, -1e-3, 1), (0, 1e-3, 1), (math.nan, 0, 1), (0, -0.5, 1)],
)
def test_the_cross_check_fails_on_any_disagreement(ipopt, lattice, count):
    pairs = ((cross_check.IPOPT, ipopt), (cross_check.LATTICE, lattice))
    rows = [{"seed": 0, "method": m, "ours": d, "theirs": 0, "difference": d} for m, d in pairs]
    assert len(cross_check.failures(rows)) == count


def test_the_other_checks_can_fail():
    slow = {"case": "jerk", "error": 0, "seconds": 4, "peak MB": 100}
    assert reference_cases.failures([slow]) == ["jerk: seconds is 4, above 3"]
    assert driving.failures([{"car": "", "delay": 1, "driven delay": 1.01, "loss": 1}])
    errors = {"value": 1, "cost error": 0, "speed error": 0, "v_c error": None}
    assert len(switch.failures([{"field": field} | errors for field in switch.VALUES])) == 3
