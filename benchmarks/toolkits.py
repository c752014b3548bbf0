"""Optimal-control toolkits on the paper's problem. Run with --help for the flags."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from functools import partial
from typing import Annotated

import typer

from _common import Report, run
from stopline.quantities.checks import positive
from toolkits_study import findings, tables
from toolkits_study.cases import CASES
from toolkits_study.field import ENTRANTS, TARGET, Entrant
from toolkits_study.figures import LEAST_SHOWN, controls_figure, work_precision_figure
from toolkits_study.judging import GREATEST_BLUR, LEAST_CHATTER, SHARE_OF_JUMP, Optimum
from toolkits_study.runs import NEAR_TARGET, Budget, Run, climb

PACKAGES = ("casadi", "yapss", "maptor", "rockit-meco", "gekko", "dymos", "openmdao")
DRAWN_CASES = ("paper", "short red")
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="Time allowed for one run.")]


def main(report: Report, time_limit: TimeLimit = Budget.time_limit) -> None:
    """Optimal-control toolkits.

    How do general optimal-control toolkits fare on this problem, and can their claims be believed?

    In [standard form](../../docs/own-solver.md#the-standard-form) the problem has a state
    constraint, a singular arc and bang arcs, and we know its exact answer. Each toolkit solves it
    as *one phase*, knowing nothing of that answer. "YAPSS (tight)" makes its optimiser stop later,
    which costs time and calms the control. Two more entrants are *told the phases*.
    "YAPSS (phases)" gets the true order of the arcs, and finds their times. "YAPSS (phases and
    isobar)" also gets the equation of the singular arc, which is the paper's *isobar*. Each is
    [one short file](../../benchmarks/toolkits_study/entrants/).

    The *error* is the greatest difference from the exact speed, over the speed limit v_max. It is
    taken along the entrant's own polynomials, and not along straight lines between its nodes.
    """
    budget = Budget(time_limit=positive("--time-limit", time_limit))
    entrants = [entrant for entrant in ENTRANTS if entrant.installed]
    cases = list(CASES)
    if report.quick:
        budget = replace(budget, repeats=1)
        entrants = [shortened(entrant) for entrant in entrants]
        cases = ["paper"]
    optima = {case: Optimum(CASES[case]) for case in cases}
    with ThreadPoolExecutor(2) as pool:
        climbs = pool.map(partial(climb, optima=optima, budget=budget), entrants)
        runs = [each for own in climbs for each in own]
    write(report, runs, entrants, optima, budget)


def shortened(entrant: Entrant) -> Entrant:
    """The entrant with a single cheap setting."""
    if entrant.group == "stopline":
        return replace(entrant, ladder=(TARGET,))
    return replace(entrant, ladder=entrant.ladder[1:2])


def write(
    report: Report,
    runs: Sequence[Run],
    entrants: Sequence[Entrant],
    optima: Mapping[str, Optimum],
    budget: Budget,
) -> None:
    """The whole report, from the runs."""
    cases = list(optima)
    entrants = sorted(entrants, key=lambda entrant: (entrant.group, entrant.name.lower()))
    for reason in findings.failures(runs):
        report.fail(reason)
    for sentence in findings.all_findings(runs, entrants, cases):
        report.finding(sentence)
    time_section(report, runs, entrants, cases)
    control_section(report, runs, entrants, optima)
    claims_section(report, runs, entrants)
    report.heading("The cases")
    report.table(tables.cases(optima))
    entrants_section(report, runs, budget)
    report.csv([row_of(each) for each in runs])


def row_of(each: Run) -> dict[str, object]:
    """A run as a row of the data."""
    names = ("entrant", "case", "setting", "outcome", "seconds")
    row = {name: getattr(each, name) for name in names}
    return row | asdict(each.verdict) | {"message": each.message}


def time_section(
    report: Report, runs: Sequence[Run], entrants: Sequence[Entrant], cases: Sequence[str]
) -> None:
    """Work against precision, and our leads."""
    report.heading("How much time buys how much accuracy?")
    caption = (
        f"Each mark is one run, and v* is the exact speed. The dotted line is at {TARGET:g}, and "
        f"no error is drawn below {LEAST_SHOWN:g}. We lose to a run if none of ours is both "
        "as accurate and as fast."
    )
    report.figure(work_precision_figure(runs, cases), "work_precision", caption)
    report.text(
        f"These are the seconds to an error of {TARGET:g}. A toolkit gets its fastest run that was "
        "so accurate, chosen with hindsight, and its other runs are free. Meshes double, so one "
        "between two of them might save up to half. Where no run was so accurate, the least error "
        "is in brackets. Our solvers get only the run with the default tol."
    )
    report.table(tables.times(runs, entrants, cases))
    leads = tables.leads(runs, cases)
    if leads:
        report.text(
            "Our lead is the best rival's time over ours. Where no rival of a kind was accurate "
            "enough, it is a lower bound, from the one that stopped soonest."
        )
        report.table(leads)


def control_section(
    report: Report, runs: Sequence[Run], entrants: Sequence[Entrant], optima: Mapping[str, Optimum]
) -> None:
    """The jump at v_c, and chatter."""
    report.heading("Does it find the jump, and does its control chatter?")
    report.text(
        "At the switch, whose speed is v_c under an Exponential law, the exact control jumps from "
        "easing off to full braking. We look from the middle of the one arc to the middle of the "
        f"other, and call a control wrong where it is off by over {SHARE_OF_JUMP:.0%} of that "
        "jump. The blur is the greatest time between the switch and a wrong control, as a share "
        f"of a full stop from v_max. The jump is found if the blur is at most {GREATEST_BLUR:g}. "
        "An entrant's switch speed is its speed when its control is last in the jump's upper half, "
        "and the error of that is over v_max."
    )
    report.text(
        "Chatter is the control's total variation beyond the exact control's, over α + β. So one "
        "needless swing from limit to limit and back counts 2, and a polynomial's ringing beside "
        f"a jump counts too. A control chatters if this is over {LEAST_CHATTER:g}. In each case we "
        "judge a toolkit's most accurate run, and our run with the default tol. A finer mesh may "
        "blur the jump by chattering, so the table also says whether any run found it."
    )
    report.table(tables.controls(runs, entrants, list(optima)), digits=2)
    drawn = {case: optimum for case, optimum in optima.items() if case in DRAWN_CASES}
    caption = "Each entrant's own control, over the exact one in grey. The switch is dotted."
    report.figure(controls_figure(runs, entrants, drawn), "controls", caption)


def claims_section(report: Report, runs: Sequence[Run], entrants: Sequence[Entrant]) -> None:
    """What each entrant says of its accuracy, against what is so."""
    report.heading("When it claims an accuracy, is the claim true?")
    report.text(
        "Our tol is a claim about the error. The tolerances of MAPTOR and dymos are not: they say "
        "that within each segment the states follow the dynamics. We check that by integrating "
        "the entrant's own control exactly, and take the drift of the position or the speed over "
        "1 + that state's greatest size, as MAPTOR does. dymos divides by the size within the "
        "segment, and also tests the cost, so its own test is stricter. A plan can follow the "
        "dynamics and still have its corners in the wrong places, so the table also says how "
        "often the error was within the tolerance, as a user might hope."
    )
    report.table(tables.claims(runs, entrants), digits=2)
    report.text(
        "YAPSS, rockit and GEKKO claim no accuracy. Their success means only that the optimiser "
        "converged on the mesh that it was given. With free switching times it may converge to a "
        "local optimum, in which the phases are misplaced."
    )


def entrants_section(report: Report, runs: Sequence[Run], budget: Budget) -> None:
    """How the entrants were set up and timed."""
    report.heading("The entrants, and how they were timed")
    report.table(tables.entrants(runs))
    report.text(
        "All toolkits get the problem in units that make it of order one, with the cost weighted "
        "up, and with exact derivatives. The final time is free, which in trials gave smaller "
        "errors than a fixed one. Its bounds come from the car's limits. The guess is to brake as "
        "late as possible, but rockit is faster with none. dymos runs on SciPy's SLSQP, since pip "
        "cannot install the IPOPT or SNOPT that its manual prefers, so it is not at its best."
    )
    report.text(
        "On Lobatto points YAPSS gives each state one more term, which is zero at the nodes, and "
        "which it does not return. We judge the polynomial through the nodes, which favours it. "
        "That term shows as a wave in its control."
    )
    report.text(
        "Times are processor times on one thread, with child processes such as GEKKO's solver, "
        "which are counted to 0.01 s. Two entrants run at once, each in a process of its own, in "
        "which untimed solves first load and compile everything. A time covers building the "
        "model, solving it and reading the answer. Ours includes building the law, which for a "
        "formula means fitting it, while a toolkit is given the survival function. A run is "
        f"repeated up to {budget.repeats} times, until {budget.repeat_seconds:g} s are spent, and "
        "the least time counts."
    )
    report.text(
        f"Every entrant has the same budget. A run is killed after {budget.time_limit:g} s. An "
        f"entrant goes through its settings until a run takes over {budget.last_rung:g} s. That "
        f"becomes {budget.last_rung_near_target:g} s if its error is within {NEAR_TARGET:g}, and "
        f"{budget.last_rung_on_target:g} s if it is within {TARGET:g}."
    )


if __name__ == "__main__":
    # The entrants' processes inherit this. Idle threads of a library would add to their times.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    run(main, packages=PACKAGES)
