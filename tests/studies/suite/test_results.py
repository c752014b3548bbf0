import json
import pickle

import numpy as np
import pytest

import stopline as sl
from entrants import late_braking
from own_solvers import KNOWN_ORDER, coarse, slamming


def run(solvers, cases, **more):
    return sl.benchmark(solvers, cases, time_limit=None, **more)


@pytest.fixture(scope="module")
def rows():
    solvers = dict(zip(KNOWN_ORDER, (slamming, late_braking.solve, coarse), strict=False))
    return run(solvers, ["exponential", "far_light", "bell"], beside="chain")


@pytest.mark.parametrize("track", [None, "paper", "forecast"])
def test_solvers_of_known_quality_rank_in_their_order(rows, track):
    standings = rows.standings(track)[::-1]
    assert tuple(row["solver"] for row in standings) == KNOWN_ORDER
    assert all(np.diff([row["score"] for row in standings]) > 0)


def test_a_score_is_the_share_of_targets_reached(urban):
    # Regret 0.109 s is 0.029 of 3.75 s, and reaches 4 of 17. A speed error of 0.31 reaches 3.
    (row,) = run(lambda p: ([0, 20], [15, 0]), {"mine": urban(sl.Uniform(60), 150, v0=15)})
    assert (row["relative_regret"], row["velocity_error"]) == pytest.approx((0.029, 0.3125), 0.01)
    assert (row["score"], row["track"]) == (pytest.approx(7 / 34), "paper")


def test_the_score_does_not_depend_on_units():
    def problem(metre, second):
        speed, rate = metre / second, metre / second**2
        car = {"v0": 12 * speed, "v_max": 15 * speed, "alpha": 2 * rate, "beta": 4 * rate}
        return sl.Problem(law=sl.Exponential(0.05 / second), distance=200 * metre, **car)

    one, other = run(late_braking.solve, {"SI": problem(1, 1), "other": problem(3.28, 1000)})
    assert 0 < one["score"] == other["score"] < 1
    assert one["relative_regret"] == pytest.approx(other["relative_regret"])


def test_refusing_another_car_costs_nothing_on_the_papers_track():
    rows = run(sl.solve_exact, ["uniform", "far_light", "jerk"])
    scores = [rows.standings(track)[0]["score"] for track in ("paper", "cars", None)]
    assert scores == [1, 0, pytest.approx(2 / 3)]
    assert (rows.standings("forecast"), list(rows.to_dict()["tracks"])) == ([], ["paper", "cars"])
    with pytest.raises(sl.InvalidProblem, match="the tracks are paper, forecast, cars"):
        rows.standings("papers")


def test_an_illegal_answer_reaches_no_target_however_small_its_regret():
    (row,) = run(lambda p: p.fastest, "uniform")
    assert (row["status"], row["score"]) == ("illegal", 0)


def test_the_plot_shows_each_score_and_late_braking_as_the_line_to_beat(rows):
    *lines, to_beat = pickle.loads(pickle.dumps(rows)).plot_scores(track="paper").get_lines()
    scores = {row["solver"]: row["score"] for row in rows.standings("paper")}
    assert [np.mean(line.get_ydata()) for line in lines] == pytest.approx(list(scores.values()))
    assert np.mean(to_beat.get_ydata()) == pytest.approx(scores["late braking"])


def test_the_standings_print_as_a_table_and_stay_a_list_of_dictionaries(rows):
    standings = rows.standings()
    header, best, *others = str(standings).splitlines()
    assert header.split()[:4] == ["solver", "score", "cases", "legal"] and "dt" not in header
    assert (best.split()[:5], len(others)) == (["stopline", "chain", "1", "3", "3"], 3)
    assert json.loads(json.dumps(standings)) == standings
    assert standings._repr_markdown_().startswith("| solver | score |")
    assert str(rows.standings("cars")) == "No solver has a row here."
