import datetime
import json
from dataclasses import replace

import numpy as np
import pytest

import stopline as sl
from stopline.exact.switching import tracing
from stopline.plots import style
from stopline.studies.curve import record
from stopline.studies.curve.check import Landing, landing_of, outcome_of

CAR = ["--alpha", 2, "--beta", 4, "--v-max", 15, "--solver", "chain"]


@pytest.mark.parametrize(
    ("law", "changes", "trend", "words"),
    [
        (sl.Exponential(0.2), {}, "constant", "constant, at 7.28442."),
        (sl.from_formula("exp(-(t/10)^2/2)"), {}, "rises", "rises as the light gets further"),
        (sl.from_formula("(1 + t/15)^-7"), {}, "falls", "from about 14 to about 0."),
        (sl.from_formula("exp(-(t/5)^0.9999)"), {}, "falls", "to about 7.2799."),
        (sl.from_red_times([20, 30, 60]), {}, "both", "both rises and falls"),
        (sl.Exponential(0.2).until(20), {}, "falls", "stays at 7.2844 until after t = 17 s"),
        (sl.from_formula("exp(-t/5) if t < 60 else exp(-t/5)/3"), {}, "constant", "Up to t = 45"),
        (sl.Uniform(30), {}, "never", "never occurs: no plan"),
        (sl.Uniform(30), {"beta": 2, "safe": True}, "never", "beta no greater than alpha"),
        (sl.Exponential(0.05), {}, "never", "never occurs up to t = 184.2 s"),  # v_β < 0
        (sl.Exponential(2), {}, "never", "never occurs"),  # v_c > v_max
    ],
)
def test_the_trend_comes_as_a_code_and_a_sentence(urban, law, changes, trend, words):
    curve = sl.switching_curve(urban(law, **changes), points=20)
    assert curve.trend == trend and words in curve.verdict and words in str(curve)
    assert (len(curve.t) == len(curve.v) == len(curve.multiplier) == 0) == (trend == "never")


def test_until_ends_the_curve_and_by_default_it_reaches_the_problems_own_switch(urban):
    law = sl.from_formula("exp(-(t/3)^0.8)")
    short = sl.switching_curve(urban(law), until=datetime.timedelta(seconds=10))
    assert short.t.max() == pytest.approx(10, abs=1e-3) and short.t.max() <= 10
    far = urban(law, 1000)
    assert landing_of(sl.switching_curve(far), sl.solve_exact(far)).outcome == "on_curve"
    assert landing_of(short, sl.solve_exact(far)).outcome == "after_until"


def test_a_curve_stops_where_floating_point_loses_the_law(paper):
    curve = sl.switching_curve(paper, until=float("inf"))
    assert curve.multiplier.min() > 0 and "floating point" in curve.notes[0]


@pytest.mark.parametrize(
    ("changes", "named"),
    [({"law": sl.Window(5, 20)}, r"Window\(5, 20\)"), ({"jerk": 2}, "jerk")],
)
def test_other_laws_and_cars_are_refused_by_name_with_a_remedy_that_works(urban, changes, named):
    problem = replace(urban(sl.Exponential(0.2)), **changes)
    with pytest.raises(sl.InvalidProblem, match=f"{named}.*Use solve.*sweep"):
        sl.switching_curve(problem)
    (row,) = sl.sweep(problem, distance=[100], cells=40)
    assert "switch_velocity" in row


@pytest.mark.parametrize("bad", [{"until": -1}, {"until": "soon"}, {"points": 1}, {"points": 2.5}])
def test_bad_arguments_are_refused(paper, bad):
    with pytest.raises(sl.InvalidProblem, match=r"end of the curve|points"):
        sl.switching_curve(paper, **bad)


def test_curves_share_the_users_axes(paper):
    ax = style.new_figure()[1]
    for rate in (0.1, 0.12):
        assert sl.switching_curve(replace(paper, law=sl.Exponential(rate))).plot(ax) is ax
    first, second = ax.lines
    assert first.get_color() != second.get_color() and "0.12" in second.get_label()


def test_a_switch_that_cannot_be_told_from_v_max_is_no_miss(urban):
    problem = urban(sl.from_table([0, 20], [1, 0]), 290)
    plan = sl.solve_exact(problem)
    cruise, braking = plan.phases[-2:]
    sliver = replace(cruise, kind="el", start=cruise.end)
    blurred = replace(plan, phases=(*plan.phases[:-1], sliver, braking))
    assert landing_of(sl.switching_curve(problem), blurred).outcome == "at_a_bound"


def test_a_check_in_which_no_plan_switches_has_tested_nothing(paper):
    assert outcome_of(sl.switching_curve(paper), [Landing(paper, "no_switch")]) == "inconclusive"


def test_the_command_needs_no_start_and_writes_every_output(cli, tmp_path, read_csv):
    files = ["--csv", tmp_path / "curve.csv", "--plot", tmp_path / "curve.png"]
    law = ["--density", "3 if t < 14 else 1", "--until", 40]
    done = cli("curve", *law, *CAR, "--points", 30, "--json", *files)
    answer = json.loads(done.stdout)
    assert done.exit_code == 0 and (answer["trend"], answer["check"]) == ("rises", "agree")
    landed = [plan for plan in answer["plans"] if plan["outcome"] == "on_curve"]
    assert len({plan["v0"] for plan in landed}) >= 3 and len(landed) >= 6
    rows = read_csv(tmp_path / "curve.csv")
    assert [float(row["v"]) for row in rows] == [point["v"] for point in answer["points"]]
    assert len(rows) == 30 and (tmp_path / "curve.png").stat().st_size > 10_000


def test_the_command_checks_the_users_own_start_and_speaks_their_units(cli):
    done = cli("curve", "--exponential", 0.2, *CAR, "--v0", "36 km/h", "--distance", "123 m")
    assert "constant, at 26.2239 km/h" in done.stdout
    own = done.stdout.splitlines()[-1]
    assert "123 m" in own and "on the curve" in own


def test_with_no_curve_the_csv_still_has_its_header(cli, tmp_path):
    done = cli("curve", "--uniform", 30, *CAR, "--csv", tmp_path / "curve.csv")
    assert done.exit_code == 0 and "never occurs" in done.stdout
    assert (tmp_path / "curve.csv").read_text().startswith("t,v,")


def test_the_check_fails_for_a_curve_that_is_slightly_off(cli, monkeypatch, tmp_path):
    right = tracing.critical_velocity
    monkeypatch.setattr(tracing, "critical_velocity", lambda *args: 1.005 * right(*args))
    done = cli("curve", "--exponential", 0.2, *CAR, "--plot", tmp_path / "curve.png")
    assert done.exit_code == 1 and "OFF THE CURVE" in done.stdout
    assert (tmp_path / "curve.png").exists()


def test_the_check_fails_for_a_curve_that_is_missing(cli, monkeypatch):
    monkeypatch.setattr(record, "trace", lambda *args: tracing.Trace([]))
    done = cli("curve", "--exponential", 0.2, *CAR, "--json")
    assert done.exit_code == 1 and json.loads(done.stdout)["check"] == "disagree"


def test_a_coarse_grid_does_not_confirm_the_curve(cli):
    done = cli("curve", "--exponential", 0.2, *CAR, "--cells", 20)
    assert done.exit_code == 0 and "too coarse to tell" in done.stdout


def test_the_exact_solver_cannot_be_the_check(cli):
    done = cli("curve", "--exponential", 0.2, *CAR, "--solver", "exact")
    assert done.exit_code == 2 and "--solver auto" in done.stderr


def test_branches_are_set_apart_by_nan_and_numbered_in_rows(urban):
    curve = sl.switching_curve(urban(sl.from_red_times([20, 30, 60])), points=40)
    assert np.isnan(curve.t).sum() == 1 and np.isfinite(curve.v).sum() == 40
    assert {row["branch"] for row in curve.to_rows()} == {1, 2}
