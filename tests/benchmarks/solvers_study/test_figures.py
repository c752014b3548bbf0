from solvers_study.figures import plot_profiles, time_against_error_figure
from solvers_study.matches import Result

RESULTS = [
    Result("$a^$", 1, "pava", "right", error=0.1, solve_seconds=1.0),
    Result("$a^$", 2, "pava", "right", error=0.01, solve_seconds=2.0),
    Result("$a^$", 1, "SCS", "right", error=0.1, solve_seconds=8.0),
    Result("$a^$", 2, "SCS", "wrong", error=0.5, solve_seconds=9.0),
    Result("$a^$", 1, "PIQP", "skipped"),
]


def test_a_profile_steps_at_the_ratio_and_ends_at_the_share_solved():
    pava, scs = plot_profiles(RESULTS).lines
    assert set(pava.get_ydata()) == {1}
    assert scs.get_xydata().tolist() == [[1, 0], [8, 0.5], [16, 0.5]]


def test_only_wrong_answers_are_hollow():
    figure = time_against_error_figure(RESULTS)
    figure.draw_without_rendering()
    hollow = [line for line in figure.axes[0].lines if line.get_markerfacecolor() == "white"]
    assert [point for line in hollow for point in line.get_xydata().tolist()] == [[9, 0.5]]
