import numpy as np
import pytest

import stopline as sl
from stopline.advice.legs import MOST_LEGS, legs
from stopline.advice.sentences import advice
from stopline.advice.table import MOST_ROWS, phase_rows
from stopline.display.units import SI


def told(problem):
    return advice(sl.solve(problem, solver="chain"), units=SI)


def test_the_papers_case_holds_eases_off_and_brakes(paper):
    assert sl.solve_exact(paper).advice == (
        "While the light is red: hold speed 200 for 10.9 s, ease off to speed 86.9 over 10.6 s, "
        "brake fully to a stop at the line over 4.35 s, then wait. At green, go at full throttle."
    )


def test_a_dip_within_one_phase_is_told_and_shown(urban):
    solution = sl.solve(urban(sl.Countdown(20)), solver="chain")
    assert "ease off to speed 8.14" in solution.advice
    assert "then speed up to speed 15" in solution.advice
    assert [row["within"] for row in phase_rows(solution)] == ["dip to 8.14"]


def test_a_dip_is_shown_in_a_phase_that_ends_slower_still(urban):
    solution = sl.solve(urban(sl.Window(15, 25)), solver="chain")
    lowest = solution.velocity(np.linspace(0, 15, 1000)).min()
    assert phase_rows(solution)[0]["within"] == f"dip to {lowest:.3g}, peak 15"


def test_a_wait_and_a_new_start_are_told(urban):
    steps = "brake fully to a stop over 3 s, wait 2.52 s, then set off at full throttle to 13 m/s"
    assert steps in told(urban(sl.Countdown(12), 60))


def test_the_end_of_a_plan_is_told_as_it_is(urban):
    assert "green by 5 s, when the car is 427 m short of the line" in told(
        urban(sl.Uniform(5), 500)
    )
    assert "only in case it is not" in told(urban(sl.Countdown(20), safe=True))
    assert "red: wait at the line." in told(urban(sl.Uniform(5), 0, v0=0))


def test_on_a_coarse_grid_the_advice_follows_the_speed_that_is_driven(urban):
    solution = sl.solve(urban(sl.Exponential(0.1)), solver="chain", cells=5)
    plan = legs(solution)
    assert "at the line" in solution.advice and solution.velocity(plan[-1].end) == 0
    speeds = solution.velocity([leg.end for leg in plan])
    assert [leg.v_end for leg in plan] == pytest.approx(speeds, abs=0.08)


def test_a_users_own_limit_is_told_as_a_steady_speed(urban):
    model = sl.Model(urban(sl.Uniform(60)), cells=120)
    solution = model.solve(constraints=[model.v[model.t >= 2] <= 8])
    assert "hold speed 8 for" in solution.advice
    assert "added to a Model" in " ".join(solution.facts()["Gain"].split())


@pytest.mark.parametrize("seed", range(12))
def test_every_leg_is_true_of_the_plan(urban, seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 40)
    t, weights = np.sort(rng.uniform(1, 60, count)), rng.exponential(size=count) ** 2
    steps = sl.from_table(np.append(t, 61), np.append(weights, 0), "steps")
    law = sl.Discrete(t, weights=weights) if seed % 2 else steps
    problem = urban(law, rng.uniform(30, 600), v0=rng.uniform(0, 15), safe=seed % 3 == 0)
    solution = sl.solve(problem, solver="chain")
    plan = legs(solution)
    assert len(plan) <= MOST_LEGS and len(phase_rows(solution)) <= MOST_ROWS
    assert [leg.start for leg in plan] == [0, *(leg.end for leg in plan[:-1])]
    assert plan[-1].end == solution.end_time
    for leg in plan:
        v = solution.velocity(np.linspace(leg.start, leg.end, 300))
        assert (v[0], v[-1]) == pytest.approx((leg.v_start, leg.v_end), abs=0.05)
        against = {
            "wait": v.max(),
            "hold": np.ptp(v),
            "rise": (np.maximum.accumulate(v) - v).max(),
            "fall": (v - np.minimum.accumulate(v)).max(),
            "vary": max(leg.lowest - v.min(), v.max() - leg.highest),
        }
        assert against[leg.manner] < 0.25
        if leg.full and leg.manner in ("rise", "fall"):
            rate = (v[-1] - v[0]) / (leg.end - leg.start)
            assert rate == pytest.approx(2 if leg.manner == "rise" else -4, rel=0.1)


def test_among_dozens_of_twitches_none_is_told_by_itself(urban):
    reds = np.random.default_rng(0).uniform(25, 60, 60).round(1)
    problem = urban(sl.from_red_times(reds, elapsed=20), 250, v0=15, safe=True)
    plan = legs(sl.solve(problem, solver="chain"))
    assert plan[-1].manner == "vary" and min(leg.end - leg.start for leg in plan) > 1


def test_a_car_that_is_braking_now_is_told_to_come_off_the_brakes(urban):
    solution = sl.solve(urban(sl.Exponential(0.05), jerk=1, a0=-1.5), cells=150)
    assert "red: come off the brakes (reaching speed 10.9 in 1." in solution.advice


def test_a_corner_that_the_grid_cuts_is_no_peak(urban):
    rows = phase_rows(sl.solve(urban(sl.Exponential(0.2)), solver="pava", cells=37))
    assert "speed limit (vmax)" in [row["phase"] for row in rows]
    assert not any("within" in row for row in rows)


LATE = sl.Countdown(20).delayed(8)


@pytest.mark.parametrize(
    ("law", "distance", "told"),
    [
        (LATE, 200, "It is green by 20 s, and at 28 s the car is at the line."),
        (LATE.after(3), 200, "It is green by 17 s, and at 25 s the car is at the line."),
        (LATE.after(10), 200, "It is green by 10 s, and at 18 s the car is at the line."),
        (LATE.after(22), 60, "It is green already, and at 6 s the car is at the line."),
        (sl.Window(15, 40).delayed(8).until(28), 200, "It is green by 20 s, and at 28 s the car"),
        (sl.Mixture([LATE, sl.Countdown(18).delayed(8)]), 200, "It is green by 20 s, and at 28"),
    ],
)
def test_the_driver_goes_a_reaction_time_after_the_true_green(urban, law, distance, told):
    text = sl.solve(urban(law, distance), solver="chain").advice
    assert text.startswith("Until 8 s after the green: ")
    assert told in text
    assert text.endswith("Go at full throttle 8 s after the green.")


def test_a_mixture_of_reaction_times_gives_their_range(urban):
    law = sl.Mixture([LATE, sl.Countdown(24).delayed(2)])
    text = sl.solve(urban(law), solver="chain").advice
    assert "It is green by 24 s, and at 28 s" in text
    assert text.endswith("2 to 8 s after the green.")


def test_a_safe_plan_brakes_in_case_from_the_end_of_the_reaction_time(urban):
    text = sl.solve(urban(LATE, safe=True), solver="chain").advice
    assert "It should be green by 20 s: braking after 28 s is only in case" in text


def test_no_note_takes_the_reaction_time_for_red(urban):
    plan = sl.solve(urban(sl.from_red_times([30], elapsed=10).delayed(8)), solver="chain")
    assert "red outlasted 20 s" in " ".join(plan.facts()["Gain"].split())
    notes = " ".join(plan.notes)
    assert "counts on a green by t = 20," in notes
    assert "with the reaction time counted as red, the light turns green at exactly t = 28" in notes
