import numpy as np

from stopline.discrete.grid import Breaks


def test_a_cluster_of_breaks_is_stepped_over_for_times_in_any_order():
    # The lower bound asks for each node twice, and p must come out the same both times.
    breaks = Breaks(times=np.array([5.0, 9.0]), since=np.array([5 - 1e-13, 9.0]))
    before = breaks.just_before(np.array([5.0, 9.0, 7.0, 5.0, 9.0]))
    assert before.tolist() == np.nextafter([5 - 1e-13, 9, 7, 5 - 1e-13, 9], 0).tolist()
