import io

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex

import stopline as sl
from stopline.plots import style, tank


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
    assert line(ax, "v_c")[0] == pytest.approx([solution.phases[2].start, 86.94452])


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
    t, v = line(tank.plot_tank(window), "isobars").T
    assert np.array_equal(np.isnan(v), t < 20)


def test_the_error_panel_shows_the_error_that_compare_measures(paper):
    qp, exact = sl.solve(paper, cells=50), sl.solve_exact(paper)
    drawn = tank.comparison_figure(qp, exact).axes[1].lines[-1].get_ydata()
    assert np.abs(drawn).max() == pytest.approx(sl.compare(qp, exact).velocity_error, rel=0.05)


def test_a_users_text_is_drawn_as_text():
    figure, ax = style.new_figure(size=(1, 1))
    ax.plot([], label=style.safe(r"_a $\nonsense{$"))
    ax.legend()
    figure.set_layout_engine("none")
    figure.savefig(io.BytesIO())
    assert legend(ax) == [r" _a \$\nonsense{\$"]


def test_figures_are_made_without_a_window():
    assert style.new_figure()[0].canvas.manager is None
