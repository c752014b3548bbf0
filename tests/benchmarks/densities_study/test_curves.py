from dataclasses import replace

import pytest

import stopline as sl
from _common import Report
from densities_study import curves, landings
from densities_study.families import decay_trend
from densities_study.references import REFERENCES, reference_error


@pytest.mark.parametrize(
    ("formula", "trend"),
    [("exp(-t/5)", "constant"), ("exp(-t^2/200)", "rises"), ("(1 + t^2/288)^-4.5", "both")],
)
def test_the_rate_of_decay_is_read_from_the_density(urban, formula, trend):
    weak_brakes = urban(sl.from_formula(formula), beta=1)  # which have no curve to compute
    assert decay_trend(sl.switching_curve(weak_brakes)) == trend


def test_a_wrong_reference_is_noticed():
    right = REFERENCES[3]
    assert reference_error(replace(right, v=right.v + 1e-5)) > 9e-6
    assert reference_error(replace(right, t=right.t + 0.002)) == float("inf")


def test_the_report_fails_if_the_curve_is_that_of_another_car(tmp_path, monkeypatch):
    def other_curve(problem, points):
        return sl.switching_curve(replace(problem, beta=1.02 * problem.beta), points=points)

    monkeypatch.setattr(landings, "switching_curve", other_curve)
    report = Report("densities", tmp_path, quick=True)
    curves.show_landings(report, 2, "chain")
    assert len(report.failures) == 2 and report.findings[0].startswith("In 0 of 2")
