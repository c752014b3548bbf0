"""Discrete laws, windows and mixtures."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stopline as sl
from stopline.laws.quadrature import gauss

MAKERS = [
    lambda: sl.Discrete([25, 0, 15, 25, 40], [1, 1, 1, 1, 0]),
    lambda: sl.Window(20, 20),
    lambda: sl.Mixture([sl.Window(10, 30), sl.Discrete([0, 20, 40])], [3, 1]),
    lambda: sl.Mixture([sl.Exponential(0.1), sl.Countdown(12.3), sl.Uniform(5)]).after(0.7),
    lambda: sl.from_red_times([20, 24, 20, 45], elapsed=4.1),
]


@pytest.mark.parametrize("make", MAKERS)
def test_laws_with_atoms_keep_the_solvers_contract(make):
    law = make()
    (times, masses), start, end = law.atoms, law.knots[:-1], law.knots[1:]
    assert not law.non_increasing
    assert np.all(np.diff(times) > 0)
    assert np.isin(times, law.knots).all()
    assert np.isin(times[(times > 0) & (times < law.q)], law.breakpoints).all()
    assert law.atom == masses[times == law.q].sum()
    later = [masses[times > t].sum() for t in start]
    dense = np.cumsum(gauss(law.density, start, end, law.gauss_points)[::-1])[::-1]
    assert_allclose(law.survival(start), dense + later, atol=1e-14)
    assert law.survival(0) + masses[times == 0].sum() == pytest.approx(1, abs=1e-15)
    area = np.cumsum(gauss(law.survival, start, end, law.gauss_points)[::-1])[::-1]
    assert_allclose(law.excess(start), area, atol=1e-13)
    for function in (law.density, law.survival, law.excess):
        assert function([law.q, law.q + 1, math.inf]).tolist() == [0, 0, 0]

    sample = law.sample(4000, 0)
    assert_allclose([np.mean(sample == t) for t in times], masses, atol=0.03)
    assert make() == law == pickle.loads(pickle.dumps(law))
    assert hash(make()) == hash(law)
    with pytest.raises(dataclasses.FrozenInstanceError):
        law.q = 1


def test_discrete_merges_repeats_and_drops_times_of_no_weight():
    law = MAKERS[0]()
    assert [each.tolist() for each in law.atoms] == [[0, 15, 25], [0.25, 0.25, 0.5]]
    assert str(law) == "Discrete([0, 15, 25], weights=[0.25, 0.25, 0.5])"


@pytest.mark.parametrize(
    ("window", "mean", "falls"),
    [
        (sl.Window(15, 25), 20, False),
        (sl.Window(0, 30), 15, True),
        (sl.Window(12, 45, likely=24), 27, False),
        (sl.Window(0, 30, likely=0), 10, True),
        (sl.Window(0, 0.3, likely=0.1 + 0.2), 0.2, False),
    ],
    ids=str,
)
def test_window_is_uniform_or_triangular(window, mean, falls):
    assert (window.mean, window.non_increasing) == (pytest.approx(mean), falls)


def test_mixture_is_non_increasing_if_its_sum_is():
    parts = [sl.Window(0, 10), sl.Window(10, 20)]
    assert sl.Mixture(parts, [2, 1]).non_increasing
    assert not sl.Mixture(parts, [1, 2]).non_increasing


def test_mixture_is_resolved_as_long_as_its_heaviest_tail():
    slow = sl.Exponential(0.1)
    law = sl.Mixture([sl.Exponential(5), slow])
    assert law.resolved_until == pytest.approx(slow.resolved_until, rel=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sl.Discrete([]), "no times"),
        (lambda: sl.Countdown(0), r"green already.*Discrete\(\[0\]\)"),
        (lambda: sl.Discrete([5, -1]), r"times\[1\] is negative"),
        (lambda: sl.Discrete([5, 6], [1]), "2 times but 1 weights"),
        (lambda: sl.Discrete([5, 6], [0, 0]), "all zero"),
        (lambda: sl.Discrete({5: 0.9, 6: 0.1}), "plain numbers"),
        (lambda: sl.Window(25, 15), "after latest"),
        (lambda: sl.Window(15, 25, likely=30), "outside the window"),
        (lambda: sl.Mixture([]), "no laws"),
        (lambda: sl.Mixture(sl.Uniform(5)), "list of laws"),
        (lambda: sl.Mixture([sl.Uniform(5), 20]), r"laws\[1\] must be a stopline law"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(sl.InvalidProblem, match=message):
        make()


def test_law_states_its_facts_and_keeps_text_as_text():
    facts = sl.Mixture([sl.Window(10, 30), sl.Countdown(40)], [3, 1]).facts()
    assert (facts["Mean wait"], facts["Median wait"]) == ("25 s", "23.33 s")
    assert facts["Atoms"] == "1, with 25% of the probability"
    assert "10 &lt; t &lt; 20" in sl.from_formula("10 < t < 20")._repr_html_()


ROAD = {"distance": 200, "v0": 12, "v_max": 15, "alpha": 2, "beta": 4}


@pytest.mark.parametrize("red", [sl.Uniform(30), sl.Exponential(0.1), sl.Window(10, 30)])
@pytest.mark.parametrize("solver", ["auto", "chain"])
def test_chance_of_a_green_already_scales_the_delay_and_leaves_the_plan(red, solver):
    law = sl.Mixture([sl.Discrete([0]), red], weights=[1, 3])
    maybe, surely = (sl.solve(sl.Problem(law=x, **ROAD), solver=solver) for x in (law, red))
    assert maybe.expected_delay == pytest.approx(0.75 * surely.expected_delay, rel=1e-6)
    t = np.linspace(0, 29, 30)
    assert maybe.velocity(t) == pytest.approx(surely.velocity(t), abs=0.01)
    assert law.after(0).mean == pytest.approx(red.mean)


def test_light_that_is_surely_green_is_a_law_but_no_problem():
    green = sl.Discrete([0])
    assert (green.q, green.mean, green.facts()["Median wait"]) == (0, 0, "0 s")
    for law in (green, sl.Mixture([green, green]), green.until(5)):
        with pytest.raises(sl.InvalidProblem, match="green already"):
            sl.Problem(law=law, **ROAD)
    late = sl.solve(sl.Problem(law=green.delayed(20), **ROAD))
    assert late.expected_delay == pytest.approx(6.516667, abs=1e-5)  # that of a countdown


def test_exact_solver_takes_a_light_that_may_be_green_once_it_is_seen_to_be_red():
    law = sl.Mixture([sl.Discrete([0]), sl.Uniform(30)])
    red = sl.solve_exact(sl.Problem(law=law.after(0), **ROAD))
    assert law.survival(0) * red.expected_delay == pytest.approx(3.266565, abs=1e-6)
