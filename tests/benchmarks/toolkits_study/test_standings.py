"""Times to the target, leads, claims and losses, from made-up runs."""

import pytest

from toolkits_study import findings, standings
from toolkits_study.field import DEFAULT, ENTRANTS, TARGET
from toolkits_study.judging import Verdict
from toolkits_study.runs import Budget, Run
from toolkits_study.standings import Measured

BY_NAME = {entrant.name: entrant for entrant in ENTRANTS}


def made_up(entrant, seconds, error, setting=TARGET, **measures):
    return Run(entrant, "paper", setting, "solved", seconds, Verdict(error, **measures), object())


OURS = [made_up("stopline", 0.01, 5e-5, setting=1e-3), made_up("stopline", 0.02, 2e-5)]


def test_a_toolkit_gets_its_fastest_accurate_run_and_we_get_no_hindsight():
    runs = [*OURS, made_up("YAPSS", 1, 2e-4), made_up("YAPSS", 8, 1e-5), made_up("YAPSS", 4, 9e-5)]
    runs.append(made_up("GEKKO", 3, 1e-2))
    assert standings.leads(runs, DEFAULT, "one phase", ["paper"]) == {"paper": Measured(200)}


def test_rivals_that_fall_short_give_the_least_of_their_bounds():
    runs = [*OURS, made_up("YAPSS", 1, 1e-3), made_up("YAPSS", 8, 2e-4), made_up("GEKKO", 6, 1e-3)]
    runs.append(Run("dymos", "paper", 1e-6, "timeout"))
    assert str(standings.leads(runs, DEFAULT, "one phase", ["paper"])["paper"]) == "over 300"


def test_we_have_no_lead_if_we_miss_and_the_report_fails():
    runs = [made_up("stopline", 0.02, 2e-4), made_up("YAPSS", 4, 9e-5)]
    assert standings.leads(runs, DEFAULT, "one phase", ["paper"]) == {}
    assert len(findings.failures(runs)) == 1
    assert findings.failures(OURS) == []


@pytest.mark.parametrize(("bound", "median"), [(1, Measured(2, True)), (9, Measured(3, False))])
def test_a_median_is_a_bound_only_if_a_bound_holds_it_down(bound, median):
    assert standings.median([Measured(2), Measured(3), Measured(bound, True)]) == median


def test_a_toolkits_claim_is_judged_as_it_is_meant():
    runs = [
        made_up("MAPTOR", 1, 7e-3, claim=1e-6, drift=5e-7),
        made_up("MAPTOR", 1, 5e-3, claim=1e-2, drift=2e-2),
        made_up("MAPTOR", 1, 9e-3, claim=1e-3, drift=1e-4),
        made_up("MAPTOR", 1, 0.5),
    ]
    assert standings.claims(runs, BY_NAME["MAPTOR"]) == (3, 2, 1, runs[0])
    assert standings.claims(runs, BY_NAME["YAPSS"]) is None


def test_a_loss_is_a_run_that_none_of_ours_matches_and_is_named():
    told = "YAPSS (phases)"
    runs = [*OURS, made_up(told, 0.1, 3e-5), made_up(told, 0.1, 1e-6), made_up(told, 1e-3, 0.1)]
    assert standings.losses(runs, DEFAULT, "paper") == [runs[3]]
    assert f"our default solver loses to {told}" in findings.on_losses(runs, ["paper"])


@pytest.mark.parametrize(
    ("seconds", "error", "ends"),
    [(2, 1e-3, False), (6, 1e-3, True), (6, 2e-4, False), (2, 1e-5, True), (0.1, 0, False)],
)
def test_the_budget_ends_a_ladder(seconds, error, ends):
    assert Budget().ends_ladder(made_up("YAPSS", seconds, error)) == ends
