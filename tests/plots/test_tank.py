import io

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex

import stopline as sl
from stopline.plots import figures, style, tank


def line(ax, label):
    return next(line.get_xydata() for line in ax.lines if line.get_label().startswith(label))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_picture_shows_each_phase_in_its_colour_and_marks_the_switch(paper):
    solution, ax = sl.solve_exact(paper), style.new_figure()[1]
    assert tank.plot_tank(solution, ax) is ax
    (surface,) = (c for c in ax.collections if isinstance(c, LineCollection))
    colours = [style.PHASE_COLOURS[kind].lower() for kind in solution.pattern]
    assert [to_hex(colour) for colour in surface.get_colors()] == colours
    assert [part[0, 0] for part in surface.get_segments()] == [p.start for p in solution.phases]
    assert line(ax, "switch,")[0] == pytest.approx([solution.phases[2].start, 86.94452])


def test_the_el_arc_lies_on_the_dashed_isobar(paper):
    solution = sl.solve_exact(paper)
    t, v = line(tank.plot_tank(solution), "isobar at").T
    arc = (solution.phases[1].start <= t) & (t <= solution.phases[1].end)
    assert arc.sum() > 100 and v[arc] == pytest.approx(solution.velocity(t[arc]))


def test_a_far_light_gets_an_enlarged_end(urban, paper):
    far = sl.solve_exact(urban(sl.Exponential(0.5), 3000))
    (inset,) = tank.plot_tank(far).child_axes
    assert 0.9 * far.end_time < inset.get_xlim()[0] < far.phases[-3].start
    assert not tank.plot_tank(sl.solve_exact(paper)).child_axes


def test_there_are_no_isobars_where_the_light_cannot_turn_green(urban):
    countdown = sl.solve(urban(sl.Countdown(30)), cells=40)
    assert "isobars" not in legend(tank.plot_tank(countdown))
    window = sl.solve(urban(sl.from_table([20, 40], [1, 1])), cells=40)
    lines = [one for one in tank.plot_tank(window).lines if "isobar" in one.get_label()]
    t, v = np.vstack([one.get_xydata() for one in lines]).T
    assert t[~np.isnan(v)].min() == 20


def test_the_error_panel_shows_the_error_that_compare_measures(paper):
    qp, exact = sl.solve(paper, cells=50), sl.solve_exact(paper)
    drawn = tank.plot_error(qp, exact).lines[-1].get_ydata()
    assert np.abs(drawn).max() == pytest.approx(sl.compare(qp, exact).velocity_error, rel=0.05)


def test_a_users_text_is_drawn_as_text():
    figure, ax = style.new_figure(size=(1, 1))
    ax.plot([], label=style.safe(r"_a $\nonsense{$"))
    ax.legend()
    figure.set_layout_engine("none")
    figure.savefig(io.BytesIO())
    assert legend(ax) == [r" _a \$\nonsense{\$"]


def test_figures_are_made_without_a_window(paper):
    assert style.new_figure()[0].canvas.manager is None
    assert figures.tank_figure(sl.solve_exact(paper)).canvas.manager is None
    assert not pyplot.get_fignums()


def test_a_plot_without_axes_is_one_that_pyplot_shows(paper):
    solution = sl.solve_exact(paper)
    for ax in (tank.plot_tank(solution), solution.plot()):
        assert pyplot.figure(ax.figure.number) is ax.figure


def test_a_back_end_that_cannot_start_still_gives_a_figure(paper, monkeypatch):
    def no_display(**options):
        raise ImportError("no display")

    monkeypatch.setattr(pyplot, "figure", no_display)
    assert "full braking" in legend(tank.plot_tank(sl.solve_exact(paper)))


def test_a_legend_stays_inside_the_users_axes(paper):
    figure, axes = pyplot.subplots(3, 3)
    exact = sl.solve_exact(paper)
    drawn = [tank.plot_comparison(exact, exact, axes[0, 0]), exact.plot(axes[1, 1])]
    for ax in drawn:
        ax.draw(figure.canvas.get_renderer())
        assert ax.bbox.count_contains(ax.get_legend().get_window_extent().corners()) == 4


def test_isobars_break_where_the_density_jumps(urban):
    steps = sl.from_table([0, 5, 10, 30], [5, 3, 1, 1], "steps")
    ax = tank.plot_tank(sl.solve_exact(urban(steps, 170)))
    changes = [np.diff(one.get_ydata()) for one in ax.lines if one.get_label() == "isobars"]
    assert np.nanmax(np.abs(np.concatenate(changes))) < 0.5


def test_a_safe_plan_is_drawn_until_it_rests(urban):
    solution = sl.solve_exact(urban(sl.Uniform(14), safe=True))
    ax = tank.plot_tank(solution)
    assert 14 < solution.end_time < ax.get_xlim()[1]
    assert line(ax, "latest green")[0, 0] == 14


def test_a_legend_lists_only_what_can_be_seen(urban):
    # The isobar is the plan's own line, and full throttle lasts a millisecond.
    solution = sl.solve_exact(urban(sl.Uniform(60), v0=14.998))
    assert solution.pattern[0] == "alpha"
    assert {"full throttle", "isobar at the surface"}.isdisjoint(legend(tank.plot_tank(solution)))
    steep = sl.solve_exact(urban(sl.Exponential(0.5), 60))
    assert {"full throttle", "isobar at the surface"} <= set(legend(tank.plot_tank(steep)))


def test_an_unbounded_density_is_drawn_with_finite_axes(urban):
    solution = sl.solve_exact(urban(sl.from_formula("1/sqrt(t)", q=40)))
    figure = figures.tank_figure(solution, "density")
    assert 0 < figure.axes[0].get_ylim()[1] < 1 and "isobars" in legend(figure.axes[1])


def test_the_switch_lies_on_the_switching_curve_in_the_tank(urban):
    ax = tank.plot_tank(sl.solve_exact(urban(sl.from_formula("(1 + t/15)^-7"))))
    t, v = line(ax, "switching curve").T
    switch_time, switch_speed = line(ax, "switch at")[0]
    assert np.interp(switch_time, t, v) == pytest.approx(switch_speed, abs=0.01)
    assert "switching curve" in legend(ax)


@pytest.mark.parametrize(
    "law", [sl.Uniform(60), sl.Window(5, 30), sl.from_red_times(np.linspace(5, 25, 500))]
)
def test_the_tank_has_no_curve_if_there_is_none_or_it_would_be_a_blur(urban, law):
    assert "switching curve" not in legend(tank.plot_tank(sl.solve(urban(law), cells=60)))
