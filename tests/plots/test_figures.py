import io
from dataclasses import replace

import pytest
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages

import stopline as sl
from stopline.display.units import Unit, Units
from stopline.files.output import write_figure
from stopline.plots import figures, style, tank


def labels(figure):
    return [ax.get_ylabel() for ax in figure.axes]


def test_the_comparison_points_out_the_jump_in_deceleration(paper):
    figure = figures.comparison_figure(sl.solve(paper, solver="pava"), sl.solve_exact(paper))
    assert labels(figure) == ["speed $v$", "deceleration", "QP − exact,\nover $v_\\mathrm{max}$"]
    # On an Exponential's isobar the deceleration is α + rate · (v_max − v).
    jump = f"jump at $v_c$: {6 + 0.1 * (200 - 86.94452):.3g} to 20"
    assert jump in [text.get_text() for text in figure.axes[1].texts]


def test_panels_have_units_where_they_are_known(paper):
    figure = sl.solve_exact(paper).plot(panels="all", si=True).figure
    assert labels(figure) == [
        "density $f$ (1/s)",
        "speed $v$ (m/s)",
        "acceleration (m/s²)",
        "speed $v$ (m/s)",
    ]
    assert [ax.get_xlabel() for ax in figure.axes[2:]] == ["time $t$ (s)", "distance $x$ (m)"]


def test_an_extended_car_shows_its_acceleration_and_no_isobars(paper):
    priced = replace(sl.solve_exact(paper), problem=replace(paper, energy_price=0.01))
    ax = priced.plot()
    assert labels(ax.figure) == ["speed $v$", "acceleration"]
    assert not [line for line in ax.lines if "isobar" in line.get_label()]
    assert labels(priced.plot(panels="none").figure) == ["speed $v$"]


def test_atoms_are_stems_as_high_as_their_chances(urban):
    solution = sl.solve(urban(sl.Discrete([10, 15], weights=[1, 3])), solver="chain")
    assert tank.plot_density(solution).lines[0].get_xydata().tolist() == [[10, 0.25], [15, 0.75]]


def test_a_car_at_rest_on_the_line_has_every_panel(urban):
    figure = sl.solve_exact(urban(sl.Exponential(0.1), 0, v0=0)).plot(panels="all").figure
    assert min(ax.get_xlim()[1] for ax in figure.axes) > 10


def test_panels_do_not_fit_into_one_axes(paper):
    with pytest.raises(sl.InvalidProblem, match="not both"):
        sl.solve_exact(paper).plot(style.new_figure()[1], panels="density")


def test_a_long_cell_does_not_show_the_error_of_the_short_ones_after_it(urban):
    problem = urban(sl.Exponential(0.1), 2e5, v0=15)
    ax = tank.plot_error(sl.solve(problem), sl.solve_exact(problem))
    t, error = ax.lines[-1].get_data()
    assert error[t < 13_000].max() == 0 and error.max() > 0.1


def test_the_axes_and_the_title_are_in_the_users_units(urban):
    units = Units(Unit("ft", 0.3048), Unit("mph", 0.44704), Unit("ft/s²", 0.3048))
    figure = figures.tank_figure(sl.solve_exact(urban(sl.Uniform(60))), "distance", units=units)
    figure.draw_without_rendering()
    ax = figure.axes[1]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("distance $x$ (ft)", "speed $v$ (mph)")
    ticks = {tick.get_text(): tick.get_position()[1] for tick in ax.get_yticklabels()}
    assert ticks["30"] == pytest.approx(30 * 0.44704)
    assert "656.2\N{NO-BREAK SPACE}ft" in figure.get_suptitle()


def test_a_pdf_has_real_fonts_however_it_is_saved(paper, tmp_path):
    figure = sl.solve_exact(paper).plot().figure
    write_figure(tmp_path / "tank.pdf", figure)
    figure.savefig(saved := io.BytesIO(), format="pdf")
    for pdf in (saved.getvalue(), (tmp_path / "tank.pdf").read_bytes()):
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf


@pytest.mark.parametrize("font_type", [3, 42])
def test_a_page_of_pdf_pages_is_encoded_for_the_fonts_that_the_file_embeds(paper, font_type):
    figure = sl.solve_exact(paper).to_figure()
    saved = io.BytesIO()
    with rc_context({"pdf.fonttype": font_type, "pdf.compression": 0}), PdfPages(saved) as pages:
        pages.savefig(figure)
    pdf = saved.getvalue()
    true_type = font_type == 42
    assert (b"/Type3" not in pdf) == true_type
    assert (b"[ (\x00" in pdf) == true_type  # TrueType takes two bytes a letter, and Type 3 one


def test_labelled_plans_share_their_axes_and_a_users_words_stay_words(paper):
    ax = sl.solve_exact(paper).plot(label="$20", title="From $5 to $6")
    sl.solve_exact(replace(paper, beta=10)).plot(ax, label="weak")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"\$20", "weak"]
    assert ax.get_title() == r"From \$5 to \$6" and not ax.collections


def test_the_legend_goes_where_it_is_asked_to(paper):
    solution = sl.solve_exact(paper)
    assert solution.plot(legend=False).get_legend() is None
    ax = solution.plot(legend="below")
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().y1 < ax.xaxis.label.get_window_extent().y0
    with pytest.raises(sl.InvalidProblem, match="'inside', 'beside', 'below'"):
        solution.plot(legend="left")


def test_a_figure_stays_readable_at_a_columns_width(paper):
    ax = sl.solve_exact(paper).plot()
    ax.figure.set_size_inches(3.4, 2.8)
    ax.figure.draw_without_rendering()
    assert ax.bbox.width > 0.75 * ax.figure.bbox.width
    assert min(text.get_fontsize() for text in ax.get_legend().get_texts()) >= 7
    assert ax.figure.get_tightbbox().width <= 3.4
