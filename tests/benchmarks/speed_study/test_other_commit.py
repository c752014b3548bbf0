import pytest

import stopline as sl
from _common import Report
from speed_study import other_commit


def test_a_commit_that_is_not_in_the_history_is_named(tmp_path):
    with pytest.raises(sl.InvalidProblem, match="cannot get commit 0000000"):
        other_commit.against_commit(Report("speed", tmp_path, quick=True), "0000000", 1)


def test_a_timer_never_runs_the_installed_stopline_in_place_of_a_missing_one(tmp_path):
    with pytest.raises(sl.SolveError, match="failed"), other_commit.timer(tmp_path) as timed:
        timed((("Uniform", 60, {}), {}, {"solver": "exact"}))
