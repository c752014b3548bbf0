import csv
import json
import re

import pytest

import stopline as sl
from stopline.inputs.scenario import build_law
from stopline.studies.sweep import points
from stopline.studies.sweep.scenario import sweep_values

CAR = ["--alpha", 2, "--beta", 4, "--v-max", 15, "--v0", 15, "--distance", 200]
SWEEP = ["sweep", *CAR, "--solver", "exact", "--jobs", 1]
LOMAX = "(1+t/15)**-k"  # SciPy's lomax(k - 1, scale=15)


@pytest.mark.parametrize(
    ("settings", "label", "mean"),
    [
        ({"density": LOMAX, "k": 7.0}, "(1+t/15)**-7", 3),
        ({"density": "exp(−t·k^2)", "k": -0.5}, "exp(-t*(-0.5)**2)", 4),
        ({"density": "exp(-λ*t/K - k*t)", "λ": 1, "K": 10, "k": 0.1}, "exp(-1*t/10 - 0.1*t)", 5),
        ({"scipy": "stats.lomax(c=c, scale=3*s)", "c": 6, "s": 5}, "lomax(c=6, scale=15)", 3),
        ({"scipy": "gamma(a)", "a": 3}, "gamma(a=3)", 3),
    ],
)
def test_value_is_written_into_the_text(settings, label, mean):
    law = build_law(settings)
    assert (str(law), law.mean) == (label, pytest.approx(mean))


@pytest.mark.parametrize("law", [["--density", LOMAX], ["--scipy", "lomax(k - 1, scale=15)"]])
def test_varied_parameter_becomes_a_column(cli, law):
    rows = json.loads(cli(*SWEEP, *law, "--vary", "k=1.5,7:9:2", "--json").stdout)["rows"]
    assert [(row["k"], row["status"]) for row in rows] == [(1.5, "invalid"), (7, "ok"), (9, "ok")]
    assert rows[1]["switch_velocity"] == pytest.approx(9.724218, abs=1e-6)


def test_each_text_is_combined_only_with_its_own_parameters():
    laws = {
        "uniform": 9,
        "density": ["exp(-t/s)", LOMAX],
        "s": [1, 2],
        "k": {"from": 5, "to": 7, "step": 2},
    }
    car = {"alpha": 2, "beta": 4, "v_max": 15, "v0": 15, "distance": 200}
    means = [case.law.mean for case in sweep_values(laws | car)["law"]]
    assert means == pytest.approx([4.5, 1, 2, 5, 3])


def test_resumed_sweep_knows_its_parameters(cli, tmp_path, monkeypatch):
    table, journal = tmp_path / "a.csv", tmp_path / "a.csv.journal"
    words = [*SWEEP, "--density", "(1+t/s)**-k", "--csv", table]
    assert cli(*words, "--vary", "k=6,8", "--vary", "s=15").exit_code == 0
    header, first, *_ = journal.read_text().splitlines()
    journal.write_text(f"{header}\n{first}\n")
    table.unlink()

    solved = []
    monkeypatch.setattr(points, "solve_exact", lambda p: solved.append(p) or sl.solve_exact(p))
    assert cli(*words, "--vary", "s=15", "--vary", "k=6,8").exit_code == 0
    assert [str(problem.law) for problem in solved] == ["(1+t/15)**-8"]
    assert [row["k"] for row in csv.DictReader(table.read_text().splitlines())] == ["6", "8"]
    other = cli(*words, "--vary", "k=6,9", "--vary", "s=15")
    assert other.exit_code == 2 and "its parameters" in other.stderr


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (f'density = "{LOMAX}"\nk = 7', []),
        ("k = 7", ["--density", LOMAX]),
        ('density = "exp(-t/s)"\ns = 2\nk = 7', ["--density", LOMAX]),
    ],
)
def test_scenario_with_one_value_is_one_problem(cli, tmp_path, text, flags):
    (tmp_path / "s.toml").write_text(text)
    answer = json.loads(cli("solve", tmp_path / "s.toml", *CAR, *flags, "--exact", "--json").stdout)
    assert answer["switch_velocity"] == pytest.approx(9.724218, abs=1e-6)


@pytest.mark.parametrize(
    ("law", "vary", "cause"),
    [
        (LOMAX, "elapsed=1,2", "k has no value.*k = 6 in the scenario.*--vary k=6,8"),
        ("exp(-x/s)", "elapsed=1,2", "x and s have no value.*time is called t"),
        (LOMAX, "m=1,2", "no parameter of the law either, whose text names only k"),
        ("exp(-t)", "k=1,2", "whose text names none"),
        (LOMAX, "K=1,2", "Did you mean 'k'"),
        (LOMAX, "elapsd=1,2", "Did you mean 'elapsed'"),
        (LOMAX, "k=6s,8s", "must be a number"),
        (LOMAX, "k=6,inf", "finite number"),
        ("(1+t/15**-k", "k=6,8", "brackets do not match"),
        ("exp(-lambda*t)", "lambda=1,2", "call that parameter lam"),
        ("exp(-beta*t)", "elapsed=1,2", "beta is the key of --beta.*beta_1"),
        ("exp(-t/Smooth)", "elapsed=1,2", "Smooth is the key of --smooth"),
        ("exp(-t/seconds)", "seconds=1,2", "seconds is a column"),
        ("exp(-gamma*t)", "gamma=1,2", "gamma is a function.*gamma_1"),
        ("exp(-gamma*t)", "elapsed=1,2", "gamma is a function.*gamma_1"),
        ("e**-t", "e=2,3", "e is a constant.*e_1"),
        ("exp(-t)", "t=2,3", "t is the time"),
    ],
)
def test_name_that_cannot_be_used_is_refused_with_its_cause(cli, law, vary, cause):
    result = cli(*SWEEP, "--density", law, "--vary", vary)
    assert result.exit_code == 2 and re.search(cause, result.stderr)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("k = [6, 8]", "use stopline sweep"),
        ('k = "6 s"', "no unit"),
        ("k = nan", "finite"),
        ("k = 6\nkk = 7", "unknown key 'kk'"),
        ("", "k has no value"),
    ],
)
def test_scenario_whose_parameter_is_no_single_number_is_refused(cli, tmp_path, line, cause):
    (tmp_path / "s.toml").write_text(f'density = "{LOMAX}"\n{line}')
    result = cli("solve", tmp_path / "s.toml", *CAR)
    assert result.exit_code == 2 and cause in result.stderr
