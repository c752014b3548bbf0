import numpy as np

import stopline as sl


def test_many_rising_times_give_the_same_values_as_in_any_other_order():
    law = sl.from_density(
        lambda t: np.exp(-((t - 30) ** 2) / 50) * (1 + (t < 28)), breakpoints=[28]
    )
    t = np.union1d(np.linspace(-1, 45, 100_000), law.knots[law.knots < 45])
    for function in (law.density, law.survival, law.excess):
        assert np.array_equal(function(t), function(t[::-1])[::-1])
