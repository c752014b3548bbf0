import numpy as np
import pytest
from scipy import stats

import stopline as sl


def survey(seed):
    """300 reds to the second, so that there are ties, and a third of them censored."""
    rng = np.random.default_rng(seed)
    reds = rng.integers(20, 90, 300)
    censored = rng.permutation(300) < 100
    return np.where(censored, rng.integers(1, reds + 1), reds), censored


def product_limit(reds, censored):
    """Each length and its chance. A red censored at a length is still at risk there."""
    chances = {}
    surviving = 1.0
    for length in sorted(set(reds)):
        ending = np.sum((reds == length) & ~censored) / np.sum(reds >= length)
        chances[length] = surviving * ending
        surviving *= 1 - ending
    chances[max(reds)] += surviving
    return np.array(list(chances)), np.array(list(chances.values()))


@pytest.mark.parametrize("seed", range(3))
def test_the_mean_wait_is_that_of_the_product_limit_estimate(seed):
    reds, censored = survey(seed)
    y, p = product_limit(reds, censored)
    at_random = sl.from_red_times(reds, censored=censored)
    assert at_random.mean == pytest.approx(p @ y**2 / (2 * p @ y), rel=1e-12)
    aged = sl.from_red_times(reds, elapsed=30, censored=censored)
    assert aged.mean == pytest.approx(np.average(y - 30, weights=p * (y > 30)), rel=1e-12)
    ended = sl.from_red_times(reds, elapsed=30, censored=censored).until(20.5)
    assert ended.mean == pytest.approx(np.average(y - 30, weights=p * (y > 30) * (y < 50.5)))
    smooth = sl.from_red_times(reds, smooth=2, censored=censored)
    assert smooth.mean == pytest.approx((p @ y**2 + 4) / (2 * p @ y), rel=1e-9)


def test_flags_that_are_all_false_change_nothing():
    assert sl.from_red_times([20, 30, 30], censored=[0, 0, 0]) == sl.from_red_times([20, 30, 30])


@pytest.mark.parametrize("details", [{}, {"elapsed": 10}, {"smooth": 2}])
def test_a_censored_longest_red_gets_a_note_on_what_is_assumed(details):
    law = sl.from_red_times([20, 30, 40, 50], censored=[0, 0, 0, 1], **details)
    assert law.mean == pytest.approx(sl.from_red_times([20, 30, 40, 50], **details).mean)
    for altered in (law, law.until(35), law.delayed(1)):
        assert any("50 s, is censored, and an estimated 25%" in note for note in altered.notes)
    assert not sl.from_red_times([20, 30, 40, 50], censored=[1, 0, 0, 0]).notes


@pytest.mark.parametrize(
    ("reds", "censored", "message"),
    [
        ([20, 30], [True], "2 reds and 1 flags"),
        ([20, 30], True, "no sequence"),
        ([20, 30], [0, 2], r"censored\[1\] is 2"),
        ([20, 30], [0, np.nan], r"censored\[1\] is nan"),
        ([20, 30], ["no", "yes"], r"censored\[0\] is 'no'"),
        ([20, 30], [True, True], "every red is censored"),
        (stats.uniform(20, 30), [True], "not with a distribution"),
    ],
)
def test_bad_flags_are_refused(reds, censored, message):
    with pytest.raises(sl.InvalidProblem, match=message):
        sl.from_red_times(reds, censored=censored)
