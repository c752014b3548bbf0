import numpy as np

from stopline.studies.diagram import Diagram, Disagreement, Point
from stopline.studies.diagram.boundaries import PAPER_DIAGRAMS, boundaries
from stopline.studies.diagram.figure import plot_phase_diagram

CORNER = PAPER_DIAGRAMS["Uniform"]


def diagram(pattern_at, curves=()):
    speeds, distances = np.linspace(0, 200, 5), np.linspace(2000, 8000, 4)
    rows = [[Point(v0, d, pattern_at(v0, d)) for d in distances] for v0 in speeds]
    return Diagram(CORNER, "pava", speeds, distances, rows, curves)


def test_the_legend_names_patterns_boundaries_and_disagreements():
    drawn = diagram(lambda v0, d: ("el", "stop") if d > 3000 else (), boundaries(CORNER))
    ax = plot_phase_diagram(drawn, [Disagreement(50, 4000, ("el", "stop"), (), 2.0)])
    labels = ax.get_legend_handles_labels()[1]
    assert labels[0] == "el, stop" and labels[-1] == "disagrees with the boundaries (1)"
    assert "el from the start (not in the paper)" in labels
    assert ax.collections[0].get_array().mask.sum() == 5


def test_very_many_patterns_are_coloured_by_their_length():
    ax = plot_phase_diagram(diagram(lambda v0, d: ("el", "beta") * int(v0 / 10 + d / 2000)))
    assert ax.figure.axes[1].get_ylabel() == "number of phases"
    assert ax.collections[0].get_array().max() == 48
