"""A remedy that a refusal names is followed, and gives the right answer.

Those for the columns and units of a file are in files/test_remedies_of_readers.py.
"""

import json
import re
import shlex
from collections import Counter
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy import stats

import stopline as sl

CAR = {"alpha": 2, "beta": 4, "v_max": 15, "v0": 12, "distance": 200}
UNIFORM, WINDOW = sl.Uniform(30), sl.Window(15, 25)
STEPS = sl.Mixture([sl.Uniform(10), UNIFORM], [1, 3])
FILES = {
    "reds.csv": "red\n40\n50\n",
    "log.csv": "time,event,param\n0,9,2\n40,1,2\n70,9,2\n120,1,2\n",
    "car.toml": "uniform = [30]\n",
    "open.csv": "t,f\n0,2\n10,1\n",
    "closed.csv": "t,f\n0,2\n10,1\n30,0\n",
}


def problem(law=UNIFORM, **changes):
    return sl.Problem(law=law, **CAR | changes)


def delay(law=UNIFORM, **changes):
    return sl.solve(problem(law, **changes), solver="chain").expected_delay


def refusal(call):
    with pytest.raises(sl.StoplineError) as caught:
        call()
    return str(caught.value)


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """A command for the usual car, in a folder with the files."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def launch(line):
        command, *words = shlex.split(line)
        car = {f"--{key.replace('_', '-')}": value for key, value in CAR.items()}
        given = (word for pair in car.items() if pair[0] not in words for word in pair)
        return cli(command, *words, *given, "--json", *["--jobs=1"] * (command == "sweep"))

    return launch


def delays(data):
    """Every expected delay in a command's JSON."""
    if isinstance(data, dict) and "expected_delay" in data:
        return [data["expected_delay"]]
    parts = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    return [found for part in parts for found in delays(part)]


# A command, the remedy in its refusal, the words to replace and by what, and the law that is meant.
COMMANDS = [
    ("compare --uniform 30 --solver exact", "use --solver auto", "exact", "auto", UNIFORM),
    ("solve --window 15 25 --solver pava", "solver auto or chain", "pava", "auto", WINDOW),
    ("solve --window 15 25 --solver exact", "solver auto or chain", "exact", "chain", WINDOW),
    ("sweep --window 15 25 --solver exact", "solver auto or chain", "exact", "chain", WINDOW),
    ("solve --uniform 30 --cells 400 --tol 1e-4", "not both", "--cells 400", "", UNIFORM),
    ("solve --uniform 30 --exponential 1", "give one law", "--exponential 1", "", UNIFORM),
    ("solve --uniform 30 --a0 -1", "leave out a0", "--a0 -1", "", UNIFORM),
    ("solve --uniform 30 --panels all", "needs --plot FILE", "all", "none --plot a.svg", UNIFORM),
    ("solve --uniform 0:30", 'write 1:30 as "90 s"', "0:30", "'30 s'", UNIFORM),
    ("solve --uniform 30,0", "decimals with a point", ",", ".", UNIFORM),
    ("solve --uniform 30 --v0 '43.2 m/h'", "write mph or km/h", "m/h", "km/h", UNIFORM),
    (
        "solve --uniform 30,30.0",
        "sweep --vary",
        "solve --uniform ",
        "sweep --vary uniform=",
        UNIFORM,
    ),
    ("sweep --vary uniform=0,030", "1000 with no comma", "0,030", "30", UNIFORM),
    ("sweep --vary uniform=30,0.5min", "give each number its own", "30,", "30s,", UNIFORM),
    ("sweep --uniform 30 --vary uniform=30", "in one --vary", "--uniform 30", "", UNIFORM),
    ("sweep --vary window=15,25", "like [15, 25]", "15,25", "'[15, 25]'", WINDOW),
    ("sweep --vary unifrom=30", "Did you mean 'uniform'", "unifrom", "uniform", UNIFORM),
    ("solve --uniform 30 --exact --cells 9", "takes no --cells", "--cells 9", "", UNIFORM),
    ("validate --uniform 30 --solver exact", "name a QP solver", "exact", "pava", UNIFORM),
    ("solve --density 'f=1' --until 30", "only the right-hand side", "f=", "", UNIFORM),
    ("solve --density-table open.csv --steps", "add the time", "open", "closed", STEPS),
    ("solve --density-table reds.csv", "use --red-times", "density-table", "red-times", [40, 50]),
    ("solve --density-table log.csv", "with --red-times", "density-table", "red-times", [40, 50]),
    ("solve --red-times log.csv --column param", "--phase", "column param", "phase 2", [40, 50]),
    ("solve --red-times reds.csv --smooth 1e-14", "leave it out", "--smooth 1e-14", "", [40, 50]),
    ("solve --scipy 'halfcauchy()'", "--until", ")'", ")' --until 60", lambda t: 1 / (1 + t * t)),
    ("solve --density '1/(1+t)'", "--until", ")'", ")' --until 60", lambda t: 1 / (1 + t)),
    ("solve --density 'exp(t/10)'", "--until", ")'", ")' --until 60", lambda t: np.exp(t / 10)),
    ("solve --density t --reaction-time 0", "--until", "--r", "--until 60 --r", lambda t: t),
    ("solve --scipy 'uniform(15, 10)' --until 9", "a later end", "until 9", "until 25", WINDOW),
]


@pytest.mark.parametrize(("line", "remedy", "old", "new", "law"), COMMANDS)
def test_a_commands_remedy_gives_the_delay_of_what_was_meant(run, line, remedy, old, new, law):
    refused = run(line)
    assert refused.exit_code == 2
    assert remedy in " ".join(refused.stderr.split())
    if not isinstance(law, sl.Law):
        law = sl.from_red_times(law) if isinstance(law, list) else sl.from_density(law, q=60)
    found = delays(json.loads(run(line.replace(old, new)).stdout))
    assert found
    assert found == pytest.approx([delay(law)] * len(found), abs=1e-4)


@pytest.mark.parametrize(
    ("twice", "values", "laws"),
    [
        ("--uniform 30 --uniform 20", (30, 20), [UNIFORM, sl.Uniform(20)]),
        ("--window 15 25 --window 0 30", (15, 25, 0, 30), [WINDOW, UNIFORM]),
    ],
)
def test_a_repeated_flag_is_tried_with_each_value_as_its_note_says(run, twice, values, laws):
    remedy = run(f"sweep {twice} --solver chain").stderr.partition("write ")[2]
    for letter, value in zip("ABCD", values, strict=False):
        remedy = remedy.replace(letter, str(value))
    found = delays(json.loads(run(f"sweep {remedy} --solver chain").stdout))
    assert found == pytest.approx(list(map(delay, laws)))


def test_a_scenario_with_a_list_runs_as_a_sweep(run):
    assert "use stopline sweep" in run("solve car.toml").stderr
    assert delays(json.loads(run("sweep car.toml").stdout)) == pytest.approx([delay()], abs=1e-4)


TALLY = Counter({40: 3, 50: 1})
NORMAL = stats.Normal(mu=10, sigma=8)
# What is refused, the remedy that it names, what follows from that, and the mean wait.
LAWS = [
    (
        lambda: sl.from_red_times(TALLY),
        "numpy.repeat",
        lambda: sl.from_red_times(np.repeat([40, 50], [3, 1])),
        7300 / 340,
    ),
    (
        lambda: sl.Mixture([10, UNIFORM], [1, 1]),
        "Countdown",
        lambda: sl.Mixture([sl.Countdown(10), UNIFORM], [1, 1]),
        12.5,
    ),
    (
        lambda: problem(stats.expon(scale=9)),
        "from_",
        lambda: problem(sl.from_scipy(stats.expon(scale=9))).law,
        9,
    ),
    (
        lambda: sl.from_scipy(stats.uniform(-5, 10)),
        "Shift it with loc",
        lambda: sl.from_scipy(stats.uniform(0, 10)),
        5,
    ),
    (
        lambda: sl.from_scipy(NORMAL),
        "truncate(dist, lb=0)",
        lambda: sl.from_scipy(stats.truncate(NORMAL, lb=0)),
        stats.truncnorm.mean(-1.25, np.inf, 10, 8),
    ),
    (
        lambda: sl.from_scipy(stats.randint(-1, 4)),
        "Discrete(times, weights)",
        lambda: sl.Discrete([0, 1, 2, 3], [1] * 4),
        1.5,
    ),
    (
        lambda: sl.from_scipy(stats.gamma),
        "its parameters",
        lambda: sl.from_scipy(stats.gamma(2)),
        2,
    ),
    (
        lambda: sl.from_scipy(stats.zipf(2.01)),
        "an end q",
        lambda: sl.from_scipy(stats.zipf(2.01), q=2),
        1 + 1 / (1 + 2**2.01),
    ),
    (
        lambda: sl.from_red_times(stats.pareto(2)),
        "scipy.stats.truncate",
        lambda: sl.from_red_times(stats.truncate(stats.make_distribution(stats.pareto)(b=2), ub=2)),
        np.log(2),
    ),
    (
        lambda: sl.from_density(lambda t: (t > 5) / abs(t - 5) ** 0.5, q=14),
        "delayed",
        lambda: sl.from_density(lambda t: t**-0.5, q=9).delayed(5),
        8,
    ),
    (
        lambda: sl.from_density(lambda t: 1.0 * (abs(t - 77.7) < 1e-4)),
        "a breakpoint",
        lambda: sl.from_density(lambda t: 1.0 * (abs(t - 77.7) < 1e-4), breakpoints=[77.7]),
        77.7,
    ),
    (
        lambda: sl.from_red_times(np.ma.masked_equal([40, 0, 40], 0)),
        "remove them",
        lambda: sl.from_red_times([40, 40]),
        20,
    ),
]


@pytest.mark.parametrize(("refused", "remedy", "followed", "mean"), LAWS)
def test_a_laws_remedy_gives_the_mean_wait_that_was_meant(refused, remedy, followed, mean):
    assert remedy in refusal(refused)
    assert followed().mean == pytest.approx(mean, rel=1e-6)


def test_the_smoothing_that_replaces_a_kernel_estimate_has_its_width():
    reds = [8.0, 20.0, 45.0]
    estimate = stats.gaussian_kde(reds)
    width = float(re.search(r"smooth=([\d.]+)", refusal(lambda: sl.from_red_times(estimate)))[1])
    assert width == pytest.approx(estimate.covariance.item() ** 0.5, rel=1e-2)
    assert sl.from_red_times(reds, smooth=width).mean > sl.from_red_times(reds).mean


@pytest.mark.parametrize("car", [{}, {"beta": 3.3}, {"jerk": 1.7}, {"jerk": 1, "a0": 1}])
def test_the_shortest_distance_that_is_named_works_and_a_shorter_one_does_not(car):
    message = refusal(lambda: problem(distance=5, **car))
    shortest = float(re.search(r"that works is ([\d.]+)", message)[1])
    plan = sl.solve(problem(distance=shortest, **car))
    assert plan.position(plan.end_time) == pytest.approx(shortest, rel=1e-6)
    assert "cannot stop" in refusal(lambda: problem(distance=0.9999 * shortest, **car))


@pytest.mark.parametrize(("a0", "v0"), [(3, 5), (2, 14), (-4, 1)])
def test_the_greatest_first_acceleration_that_is_named_works(a0, v0):
    bound = float(refusal(lambda: problem(jerk=1, a0=a0, v0=v0)).split()[-1])
    assert sl.solve(problem(jerk=1, a0=bound, v0=v0)).acceleration(0) == pytest.approx(
        bound, abs=0.02
    )


@pytest.mark.parametrize("solver", ["exact", "pava", "chain"])
def test_a_further_car_is_solved_by_auto(solver):
    car = problem(jerk=1000)
    assert "the solver auto" in refusal(lambda: sl.solve(car, solver=solver))
    assert 0 < sl.solve(car, solver="auto").expected_delay - delay() < 0.002


def test_a_policy_is_assessed_through_its_rollout():
    def policy(t, distance, v):
        return -0.36  # to rest at the line

    assert "stopline.rollout(problem, policy)" in refusal(lambda: sl.assess(problem(), policy))
    driven = sl.assess(problem(), sl.rollout(problem(), policy))
    straight = sl.assess(problem(), ([0, 100 / 3], [12, 0]))
    assert driven.expected_delay == pytest.approx(straight.expected_delay)


def test_a_car_that_no_policy_can_drive_is_assessed_on_a_trajectory():
    car = problem(jerk=1)
    assert "Pass a trajectory to assess" in refusal(lambda: sl.rollout(car, lambda t, d, v: 0))
    assert sl.assess(car, sl.solve(car)).regret == pytest.approx(0, abs=1e-6)


def test_a_cost_for_each_cell_is_taken_once_it_is_summed():
    model = sl.Model(problem())
    assert "use cp.sum" in refusal(lambda: model.solve(cost=0 * model.a))
    assert model.solve(cost=cp.sum(0 * model.a)).expected_delay == pytest.approx(delay(), abs=1e-2)


def test_a_light_that_is_too_far_for_a_model_is_not_for_solve():
    far = problem(sl.Exponential(0.1), distance=9000)
    assert "Use solve" in refusal(lambda: sl.Model(far).solve())
    plan, exact = sl.solve(far), sl.solve_exact(far)
    assert plan.end_time == pytest.approx(exact.end_time, rel=1e-4)


def refusal_of(run, line):
    refused = run(line)
    assert refused.exit_code == 2
    return " ".join(refused.stderr.split())


@pytest.mark.parametrize("flag", ["--beta", "--alpha"])
def test_the_large_number_in_place_of_an_infinite_limit_gives_the_limits_delay(run, flag):
    large = re.search(r"such as (\S+)", refusal_of(run, f"solve --uniform 30 {flag} inf"))[1]
    found = delays(json.loads(run(f"solve --uniform 30 {flag} {large}").stdout))
    limit = sl.solve_exact(problem(**{flag[2:]: 1e12}))
    assert found == pytest.approx([limit.expected_delay], abs=1e-4)


def test_the_speed_in_place_of_no_limit_is_not_reached_before_the_line(run):
    v_max = re.search(r"v_max of (\S+) or more", refusal_of(run, "solve --uniform 5 --v-max inf"))[
        1
    ]
    plan = json.loads(run(f"solve --uniform 5 --v-max {v_max}").stdout)
    assert plan["pattern"] == ["alpha"]
    assert float(v_max) == pytest.approx((12**2 + 2 * 2 * 200) ** 0.5, abs=0.1)


@pytest.mark.parametrize("name", ["jerk", "alpha_at_v_max", "beta_at_v_max"])
def test_an_infinite_further_limit_is_to_be_left_out(name):
    assert "leave it out" in refusal(lambda: problem(**{name: np.inf}))


TOO_NEAR = "--distance '70 ft' --v0 '30 mph' --beta '11 ft/s^2'"
TOO_FAST = "--v0 '40 mph' --v-max '50 km/h'"
# The flags that are refused, the flag to give again, and where the refusal names its value.
TYPED_BACK = [
    (TOO_NEAR, "--distance", r"from v0 = 30 mph with beta = 11 ft/s² .* works is ([\d.]+ ft),"),
    (TOO_NEAR + " --jerk 3", "--distance", r"jerk = 9.84252 ft/s³ .* works is ([\d.]+ ft),"),
    (TOO_FAST, "--v0", r"v0 = 40 mph is above .* Lower v0 to ([\d.]+ mph)"),
    (TOO_FAST, "--v-max", r"raise v_max to (40 mph)"),
    ("--v0 16", "--v0", r"Lower v0 to (15),"),
    ("--v0 '30 mph' --v-max inf", "--v-max", r"v_max of ([\d.]+ mph)"),
    ("--jerk 1 --a0 '0.3 g'", "--a0", r"a0 = 0.3 g .* at most ([\d.]+ g)"),
    ("--jerk 1 --a0 '-0.3 g' --v0 1", "--a0", r"at least (-[\d.]+ g)"),
]


@pytest.mark.parametrize(("flags", "flag", "named"), TYPED_BACK)
def test_a_refusal_names_a_value_in_the_units_typed_that_works_when_typed_back(
    run, flags, flag, named
):
    line = f"solve --uniform 30 --cells 60 {flags}"
    value = re.search(named, refusal_of(run, line))[1]
    assert run(f"{line} {flag} '{value}'").exit_code == 0


@pytest.mark.parametrize(
    ("flags", "quoted"),
    [
        ("--distance '-90 ft'", "not -90 ft"),
        ("--beta '-0.4 g'", "not -0.4 g"),
        ("--distance '1e60 ft'", "distance = 1e+60 ft is outside"),
        ("--a0 '0.1 g'", "a0 = 0.1 g needs"),
        ("--alpha '0.2 g' --alpha-at-v-max '0.3 g'", "= 0.3 g is above alpha = 0.2 g"),
    ],
)
def test_a_refusal_of_a_car_quotes_the_units_typed(run, flags, quoted):
    assert quoted in refusal_of(run, f"solve --uniform 30 {flags}")
