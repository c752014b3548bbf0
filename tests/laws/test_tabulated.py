import math

import numpy as np
import pytest

from stopline import InvalidProblem
from stopline.laws import from_table


@pytest.mark.parametrize("f", [[2, 1], [2, 1, 0], [2, 1, 1]])
def test_steps_may_close_with_no_value_a_zero_or_a_repeat(f):
    law = from_table([0, 10, 30], f, "steps")
    assert law.density([0, np.nextafter(10, 0), 10, 30]) == pytest.approx([0.05, 0.05, 0.025, 0])
    assert (law.q, law.breakpoints.tolist(), law.gauss_points) == (30, [10], 2)


def test_repeated_time_is_a_jump():
    law = from_table([0, 10, 10, 20, 20], [4, 2, 1, 1, 0])
    assert law.density([5, np.nextafter(10, 0), 10]) * 40 == pytest.approx([3, 2, 1])
    assert law.non_increasing


def test_table_that_starts_late_has_a_gap():
    law = from_table([10, 20], [1, 1])
    assert (law.density(5), law.survival(10), law.mean) == (0, 1, 15)
    assert (law.breakpoints.tolist(), law.non_increasing) == ([10], False)


def test_trailing_zeros_end_the_law():
    assert from_table([0, 5, 9, 20], [1, 1, 0, 0]).q == 9
    assert from_table([0, 5, 9, 20], [1, 0, 0], "steps").q == 5


def test_points_on_one_line_are_no_breakpoints():
    assert from_table([0, 1, 3, 4, 6], [6, 5, 3, 2, 2]).breakpoints.tolist() == [4]


def test_non_increasing_allows_rounding_but_no_real_rise():
    assert from_table([0, 1], [0.3, 0.1 + 0.2]).non_increasing
    assert not from_table([0, 1], [1, 1 + 1e-10]).non_increasing
    assert not from_table([0, 1, 2, 3], [1, 0, 1e-30], "steps").non_increasing


def test_law_does_not_change_with_the_arrays_it_came_from():
    t, f = np.array([0.0, 10]), np.array([1.0, 1])
    law = from_table(t, f)
    t[1], f[1] = 99, 0
    assert (law.knots.tolist(), law.survival(5)) == ([0, 10], 0.5)
    with pytest.raises(ValueError, match="read-only"):
        law.knots[0] = 1


@pytest.mark.parametrize(
    ("t", "f", "kind", "message"),
    [
        ([0, 1], [1, 1], "cubic", "kind must be"),
        ([0], [1], "linear", "at least two"),
        ([0, 1, 2], [1, 1], "linear", "3 times but 2"),
        ([0, 1, 2], [3, 2, 1], "steps", "f = 1 from t = 2, has no end"),
        ([0, 2, 1], [1, 1, 1], "linear", r"t\[2\] = 1 follows 2"),
        ([0, 1, 1], [1, 1], "steps", "t = 1 is given twice"),
        ([0, 1, 1, 1, 2], [1] * 5, "linear", "three times"),
        ([0, 1, 1], [1, 1, 5], "linear", "f = 5 at t = 1 holds for no time"),
        ([1, 1], [1, 1], "linear", "zero everywhere"),
        ([-1, 1], [1, 1], "linear", r"t\[0\] is negative"),
        ([0, 1], [1, -2], "linear", r"f\[1\] is negative"),
        ([0, 1], [math.nan, 1], "linear", r"f\[0\] is NaN"),
        ([0, math.inf], [1, 0], "linear", r"t\[1\] is too large"),
        ([0, 1], [0, 0], "linear", "zero everywhere"),
        ([0, 1], ["a", "b"], "linear", "plain numbers"),
        ([[0, 1], [2, 3]], [1, 1], "linear", "one sequence"),
    ],
)
def test_bad_table_is_refused(t, f, kind, message):
    with pytest.raises(InvalidProblem, match=message):
        from_table(t, f, kind)
