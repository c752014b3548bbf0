import copy
import json
import pickle
from math import inf
from pathlib import Path

import pytest
from PIL import Image

import stopline as sl
from stopline.advice.words import switch_text
from stopline.display.units import Unit, Units
from stopline.plots import sweep as pictures
from stopline.studies.sweep import points
from stopline.studies.sweep.arguments import build_grid
from stopline.studies.sweep.rows import SweepRows

BASE = sl.Problem(law=sl.Exponential(0.2), distance=200, v0=12, v_max=15, alpha=2, beta=4)
PAPER = Path(__file__).parents[3] / "benchmarks" / "scenarios" / "paper.toml"


@pytest.fixture
def drawn(monkeypatch):
    """What a sweep hands to its picture."""
    monkeypatch.setattr(
        pictures, "sweep_figure", lambda *given, shown, second: (*given[:3], second)
    )
    return lambda **values: sl.sweep(BASE, solver="exact", **values).plot()


@pytest.fixture
def solved(monkeypatch):
    """The problems that a sweep solves exactly."""
    seen = []
    monkeypatch.setattr(points, "solve_exact", lambda p: seen.append(p) or sl.solve_exact(p))
    return seen


def test_the_rows_are_still_a_plain_list_of_dictionaries():
    rows = sl.sweep(BASE, law=sl.from_density(lambda t: 9 - t, q=9), v0=[5, 9], solver="exact")
    assert isinstance(rows, list) and {type(row) for row in rows} == {dict}
    for same in (pickle.loads(pickle.dumps(rows)), copy.copy(rows), json.loads(json.dumps(rows))):
        assert same == rows


def test_each_value_is_drawn_with_its_own_plan_also_after_resuming(drawn, tmp_path):
    for _ in range(2):
        key, values, plans, _ = drawn(distance=[5, 50, 90], store=sl.SweepFile(tmp_path / "a.csv"))
        assert (key, values) == ("distance", [5, 50, 90])
        assert [plan and plan.problem.distance for plan in plans] == [None, 50, 90]


@pytest.mark.parametrize(
    ("values", "key", "shown"),
    [
        ({"law": sl.Uniform, "q": [30, 60]}, "q", [30, 60]),
        ({"elapsed": [0, 5]}, "elapsed", [0, 5]),
        ({"law": {"a": sl.Uniform(30), "b": BASE.law}}, "law", ["a", "b"]),
        ({"safe": [False, True], "v0": [3]}, "safe", [False, True]),
    ],
)
def test_the_one_thing_that_varies_is_found(drawn, values, key, shown):
    assert drawn(**values)[:2] == (key, shown)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({}, "nothing does"),
        ({"v0": [1, 2], "beta": [3, 4], "alpha": [1, 2]}, "v0 and beta and alpha do"),
    ],
)
def test_nothing_or_three_things_cannot_be_drawn(drawn, values, cause):
    with pytest.raises(sl.InvalidProblem, match=cause):
        drawn(**values)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--plot a.gif", "a figure's name"),
        ("--animate a.mp4", "must end in one of .html, .gif"),
        ("--animate no/a.gif", "no folder"),
        ("--animate a.gif --csv a.gif", "two outputs"),
        ("--animate a.gif --vary v0=1,2", "beta and v0 do"),
        ("--plot a.png --vary v0=1,2 --vary alpha=5,6", "beta and v0 and alpha do"),
    ],
)
def test_pictures_are_checked_before_any_work(cli, solved, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    result = cli("sweep", PAPER, "--solver", "exact", "--vary", "beta=20,25", *words.split())
    assert result.exit_code == 2 and cause in result.stderr
    assert not solved and not any(tmp_path.iterdir())


def test_the_printed_table_has_only_the_known_digits_of_a_switch(cli):
    words = ["sweep", PAPER, "--solver", "pava", "--vary", "cells=30,30000", "--jobs", 1]
    coarse, fine = (line.split("  ")[-1] for line in cli(*words).stdout.splitlines()[2:4])
    (_, wide), (_, narrow) = pairs = [list(map(float, x.split(" ± "))) for x in (coarse, fine)]
    assert all(abs(value - 86.94452) <= error for value, error in pairs)
    assert narrow < wide / 100


def test_one_command_solves_each_value_once_and_shows_it_in_the_users_units(cli, solved, tmp_path):
    car = "--exponential 0.2 --alpha 2 --beta 4 --v-max 35mph --v0 12 --solver exact"
    files = ["--plot", tmp_path / "a.svg", "--animate", tmp_path / "a.gif"]
    printed = cli("sweep", *car.split(), "--vary", "distance=200ft,400ft", *files).stdout
    assert [problem.distance for problem in solved] == [60.96, 121.92]
    v_c = sl.solve_exact(solved[0]).switch_velocity / 0.44704
    assert "distance (ft)" in printed and " 400  ok" in printed and f"{v_c:.6g}" in printed
    assert "(mph)" in (tmp_path / "a.svg").read_text()
    with Image.open(tmp_path / "a.gif") as film:
        assert film.n_frames == 2


@pytest.mark.parametrize("cells", [12, 200, 5000])
def test_the_printed_table_gives_a_switch_as_solve_does(cli, paper, cells):
    table = cli("sweep", PAPER, "--solver", "pava", "--cells", cells, "--jobs", 1).stdout
    assert table.splitlines()[2].endswith(switch_text(sl.solve(paper, solver="pava", cells=cells)))


def test_the_printed_page_has_the_law_and_its_notes(cli):
    words = "--window 15 25 --vary v0=100,200 --solver chain --cells 20 --jobs 1"
    printed = cli("sweep", PAPER, *words.split()).stdout
    assert "Window(15, 25)" in printed and "First of 2 notes" in printed


def test_a_jerk_is_shown_in_the_users_unit_and_no_limit_as_inf():
    grid = build_grid({"jerk": [0.6096, None]}, BASE)
    rows = SweepRows(grid, {point: {"status": "failed"} for point in (0, 1)})
    table = rows._table(Units(acceleration=Unit("ft/s²", 0.3048)))
    assert [row["jerk (ft/s³)"] for row in table.rows] == [2, inf]
    assert grid.varied() == {"jerk": [0.6096, inf]}


def test_laws_keep_their_own_names_beside_a_detail_that_varies(drawn):
    key, values, _, second = drawn(elapsed=[0, 5], law=[sl.Uniform(30), BASE.law])
    assert (key, values) == ("elapsed", [0, 5, 0, 5])
    assert second == ("law", ["Uniform(q=30)"] * 2 + ["Exponential(rate=0.2)"] * 2)


@pytest.mark.parametrize(
    ("words", "moved"),
    [
        ("--vary v_max=10,15,20 --alpha 2 --beta 4", "v_max"),
        ("--v-max 15 --vary alpha=1,2 --beta 4", "alpha"),
        ("--v-max 15 --alpha 2 --vary beta=3,4", None),
    ],
)
def test_sweep_says_when_each_delay_has_its_own_baseline(cli, words, moved):
    words = f"sweep --uniform 60 --v0 5 --distance 200 --solver exact --jobs 1 {words}".split()
    notes = json.loads(cli(*words, "--json").stdout)["notes"]
    assert [f"changes with {moved}," in note for note in notes] == ([True] if moved else [])
    assert ("own baseline" in cli(*words).stdout) == bool(moved)


def test_first_refusal_is_printed_in_the_users_units(cli):
    words = "--uniform 30 --alpha 2 --beta 4 --v-max 35mph --v0 30mph --solver exact --jobs 1"
    printed = cli("sweep", *words.split(), "--vary", "distance=50ft,500ft").stdout
    assert " ft" in printed.partition("First infeasible")[2]
