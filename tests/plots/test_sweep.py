import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import stopline as sl
from stopline.plots.sweep import sweep_figure
from stopline.plots.sweep_animation import write_animation


def solved(problem, key, values):
    return [sl.solve_exact(replace(problem, **{key: value})) for value in values]


def test_the_figure_has_each_plan_its_delay_and_its_switch(paper):
    betas = [20.0, 30.0, 15.0]
    solutions = solved(paper, "beta", betas)
    figure = sweep_figure("beta", [*betas, 1.0], [*solutions, None])
    plans, delay, switch = figure.axes
    assert len(plans.get_legend().get_texts()) == 3 + 1
    assert delay.collections[0].get_offsets()[:3, 1].tolist() == [
        solution.expected_delay for solution in solutions
    ]
    assert switch.collections[0].get_offsets()[0].tolist() == pytest.approx([20, 86.94452])
    assert np.isnan(switch.lines[0].get_ydata()).tolist() == [True, False, False, True]
    assert "1 of the 4 values" in figure.get_suptitle() and "beta" not in figure.get_suptitle()


def test_many_numbers_get_a_colour_bar_and_names_get_ticks(urban):
    distances = np.geomspace(20, 2000, 8).tolist()
    figure = sweep_figure(
        "distance", distances, solved(urban(sl.Uniform(200)), "distance", distances)
    )
    assert figure.axes[3].get_xlabel() == "distance to the light $d$"
    assert figure.axes[2].get_xscale() == "log"
    solutions = solved(urban(sl.Uniform(60)), "law", [sl.Uniform(30), sl.Exponential(0.1)])
    ticks = sweep_figure("law", ["$1", "b"], solutions).axes[2].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == [r"\$1", "b"]


def test_a_film_has_a_frame_for_each_value_and_its_page_needs_no_network(paper, tmp_path):
    frames = "distance", [500.0, 4000.0], [None, sl.solve_exact(paper)]
    write_animation(tmp_path / "tank.gif", *frames)
    with Image.open(tmp_path / "tank.gif") as film:
        assert film.n_frames == 2
    write_animation(tmp_path / "tank.html", *frames)
    page = (tmp_path / "tank.html").read_text("utf-8")
    assert page.count("data:image/png") == 2 and 'type="range"' in page
    assert not re.search(r"https?://|<link|class=.fa ", page)


def test_nothing_is_written_without_a_plan_or_a_known_ending(paper, tmp_path):
    with pytest.raises(sl.InvalidProblem, match=r"nothing to draw.*cannot stop"):
        sl.sweep(paper, beta=[1, 2], solver="exact").animate(tmp_path / "tank.gif")
    with pytest.raises(sl.InvalidProblem, match=r"\.html, \.gif"):
        write_animation(tmp_path / "tank.mp4", "beta", [20.0], [sl.solve_exact(paper)])
    assert not list(tmp_path.iterdir())


def test_the_bar_of_a_coarse_grids_switch_covers_the_true_one(paper):
    switch = sl.sweep(paper, cells=[30, 3000], solver="pava").plot(si=True).axes[2]
    wide, narrow = (bar[:, 1] for bar in switch.collections[1].get_segments())
    assert wide[0] < narrow[0] < 86.94452 < narrow[1] < wide[1]
    assert switch.get_ylabel() == "switch velocity (m/s)"


def test_the_title_names_the_laws_when_only_their_parameter_is_on_the_axis(urban):
    figure = sl.sweep(urban(sl.Uniform(60)), until=[20, 30, 40], solver="exact").plot()
    assert figure.get_suptitle().startswith("Uniform(q=20) to Uniform(q=40)\n")


def test_second_input_gets_a_line_for_each_value(urban):
    def law(a):
        return sl.Exponential(a)

    rows = sl.sweep(urban(law(1)), law=law, distance=[90, 60], a=[0.1, 0.2], solver="exact")
    plans, delay, switch = rows.plot(si=True).axes
    assert [text.get_text() for text in plans.get_legend().get_texts()][:2] == [
        "a = 0.1",
        "a = 0.2",
    ]
    assert switch.get_xlabel().startswith("distance")
    delays = {(row["a"], row["distance"]): row["expected_delay"] for row in rows}
    assert [line.get_xydata().tolist() for line in delay.lines] == [
        [[distance, delays[a, distance]] for distance in (60, 90)] for a in (0.1, 0.2)
    ]
    turned = sl.sweep(urban(law(1)), law=law, a=[0.1, 0.2], distance=[90, 60], solver="exact")
    assert turned.plot(si=True).axes[2].get_xlabel() == "a"  # and no acceleration
