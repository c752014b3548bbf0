"""Feedback controllers and a learning agent on the suite. Run with --help for the flags."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from statistics import median
from typing import Annotated

import numpy as np
import typer

import stopline as sl
from _common import Report, run
from controllers_study import episodes, figures, learner, learner_sections, plane
from controllers_study.learner_sections import CONSTANT, LATE
from controllers_study.sizes import FINE_DT, QUICK, Sizes, done
from stopline.feedback import baselines
from stopline.judge.profiles import samples
from stopline.plots.style import new_figure
from stopline.studies.paper import EXAMPLE
from stopline.studies.suite.beside import BASELINES
from stopline.studies.suite.catalogue import DT
from stopline.studies.suite.entrant import Attempt, Entrant, Solver
from stopline.studies.suite.report import standings
from stopline.studies.suite.results import Results
from stopline.studies.suite.scorer import Scorer

IDM = "IDM, tuned"
MPC = "MPC, mean wait"
TUNED_MPC = "MPC, tuned"
OPTIMAL = "optimal policy"
# The five baselines, and the MPC that is not tuned to plan for less than the mean wait.
CONTROLLERS: dict[str, Solver] = {
    LATE: BASELINES["late_braking"],
    CONSTANT: BASELINES["constant"],
    IDM: BASELINES["idm"],
    MPC: partial(baselines.mpc, dt=DT, shares=[1.0]),
    TUNED_MPC: BASELINES["mpc"],
    OPTIMAL: BASELINES["optimal_policy"],
}
# A rollout is exact, so nothing but rounding is forgiven.
TOL = 1e-9
# The script fails if one of these is passed.
MOST_REGRET = 5e-3  # of the optimal policy at FINE_DT, in seconds
MOST_COST = 2  # of a step of the environment, over that of Pendulum
MOST_ERRORS = 4  # of the mean return, in standard errors
MOST_CHANGE = 1e-4  # between two plans that should be one, as a share of v_max


def main(
    report: Report,
    tune: Annotated[bool, typer.Option("--tune", help="Only repeat the tuning of PPO.")] = False,
) -> None:
    """Controllers and a learning agent.

    How near to the optimum do common feedback controllers and a learning agent come?

    A controller chooses an acceleration from the time, the distance left and the speed. Its regret
    is its expected delay above the least possible, and one rollout gives that exactly. Late braking
    keeps full throttle for as long as the car can still stop. The shield, the baselines and the
    environment are explained in docs/controllers.md, and the score in docs/own-solver.md.
    """
    sizes = QUICK if report.quick else Sizes()
    if tune:
        return learner_sections.tuning_section(report, sizes)
    cases = sizes.compared if report.quick else road_sized()
    scorer = Scorer(sl.suite(cases), TOL)
    trainings = learner_sections.training_jobs(sizes)
    drives = driving_jobs(sizes, cases)
    finished = done({**trainings, **drives}, sizes.cores)  # the longest first

    rows = [scorer.row(name, case, finished[name, case]) for name, case in drives]
    runs = {training: finished[training] for training in trainings}
    for training, learnt in runs.items():
        path = samples(scorer.problems[training.case], learnt.path)
        rows.append(scorer.row(training.name, training.case, Attempt(trajectory=path, dt=DT)))
    results = Results(rows, scorer)

    baselines_section(report, sizes, results, scorer)
    by_solver = {name: regrets(rows) for name, rows in results.by_solver().items()}
    learner_sections.learner_section(report, sizes, by_solver, runs)
    optimal_section(report, sizes, results, scorer)
    plane_section(report, sizes)
    environment_section(report, sizes)
    report.csv(results)
    for row in results:
        if not row["legal"]:
            report.fail(f"{row['solver']} is not legal on {row['case']}: {row['reason']}")


def road_sized() -> list[str]:
    """The cases of the paper's car with a town's speed limit."""
    return [name for name, p in sl.suite(["paper", "forecast"]).items() if p.v_max == 15]


def optimal_name(dt: float) -> str:
    return f"optimal policy, dt = {dt:g}"


def optimal_attempt(case: str, dt: float) -> Attempt:
    """The optimal policy at any step, with no shield."""
    p = sl.suite(case)[case]
    return Attempt(trajectory=samples(p, sl.rollout(p, sl.optimal_policy(p, dt), dt)), dt=dt)


def attempt(controller: Solver, case: str) -> Attempt:
    """A controller's drive, made as `stopline.benchmark` makes it."""
    return Entrant(controller, sl.suite(case), time_limit=None).attempt(case)


def driving_jobs(
    sizes: Sizes, cases: Sequence[str]
) -> dict[tuple[str, str], Callable[[], Attempt]]:
    """A job for each controller on each compared case, and for the optimal policy on `cases`."""
    jobs: dict[tuple[str, str], Callable[[], Attempt]] = {}
    for case in sizes.compared:
        for name, controller in CONTROLLERS.items():
            jobs[name, case] = partial(attempt, controller, case)
    for case in cases:
        for dt in sizes.steps:
            jobs[optimal_name(dt), case] = partial(optimal_attempt, case, dt)
    return jobs


def regrets(rows: Sequence[dict]) -> dict[str, float]:
    """The regret on each case. An illegal answer's is infinite."""
    return {row["case"]: row["regret"] if row["legal"] else np.inf for row in rows}


def baselines_section(report: Report, sizes: Sizes, results: Results, scorer: Scorer) -> None:
    """The classical controllers beside the optimal policy."""
    shared = Results([row for row in results if row["solver"] in CONTROLLERS], scorer)
    table = {name: regrets(rows) for name, rows in shared.by_solver().items()}
    mean = {name: np.mean(list(row.values())) for name, row in table.items()}
    report.finding(
        f"Averaged over {len(sizes.compared)} problems, braking late loses "
        f"{mean[LATE]:.2g} s against the optimum, a tuned Intelligent Driver Model "
        f"{mean[IDM]:.2g} s, model-predictive control {mean[MPC]:.2g} s if it trusts the mean wait "
        f"and {mean[TUNED_MPC]:.2g} s if tuned, and the optimal policy {mean[OPTIMAL]:.1g} s."
    )
    report.heading("The baselines")
    shares = ", ".join(f"{share:g}" for share in baselines.MPC_SHARES)
    report.text(
        "These are the baselines of stopline bench --cases feedback --beside baselines, and one "
        f"more form of MPC. Late braking is a plan. Each of the others decides every {DT:g} s "
        "behind the shield, and any tuning is for each case, on that case's exact delay. The "
        f"simplest holds the best of {baselines.CONSTANTS} accelerations. The Intelligent Driver "
        "Model (IDM) follows the line as a standing car. Differential evolution has "
        f"{baselines.IDM_ROLLOUTS} rollouts for its five parameters. Model-predictive control "
        f"(MPC) plans at each step, on {baselines.MPC_CELLS} cells, for a green at the mean of the "
        "remaining wait, and takes the gentlest of the best plans. It gets the better of two "
        "forms: with and without the demand that each plan can stop. Its tuned form, which is the "
        f"baseline, may plan for {shares} times that mean."
    )
    for scores in standings(shared):
        untimed = [column for column in scores.rows[0] if column != "median seconds"]
        report.table(scores.rows, untimed, 3)
    report.text("Regret in seconds:")
    by_case = [
        {"case": case} | {name: table[name][case] for name in CONTROLLERS}
        for case in sizes.compared
    ]
    report.table(by_case, digits=2)
    figure, ax = new_figure(size=(7.0, 6.0))
    # The plot draws late braking in any case, as the line to beat.
    Results([row for row in shared if row["solver"] != LATE], scorer).plot_scores(ax)
    report.figure(figure, "scores", "The mean height of a line is its score, given in brackets.")


def optimal_section(report: Report, sizes: Sizes, results: Results, scorer: Scorer) -> None:
    """The optimal policy's regret against its step."""
    table = []
    for dt in sizes.steps:
        found = regrets(results.by_solver()[optimal_name(dt)])
        smooth = [r for case, r in found.items() if not len(scorer.problems[case].law.atoms[0])]
        row = {"dt": dt, "median": median(found.values()), "worst": max(found.values())}
        table.append(row | {"worst without atoms": max(smooth)})
        if dt == FINE_DT and max(smooth) >= MOST_REGRET:
            report.fail(f"the optimal policy has a regret of {max(smooth):.2g} s at dt = {dt:g}")
    report.heading("The optimal policy")
    report.text(
        f"Its regret in seconds, with no shield, on {len(scorer.problems)} cases with the paper's "
        "car and a speed limit of 15 m/s. An atom is a time at which the green has a chance of "
        "its own. One that falls between two decisions costs more."
    )
    report.table(table, digits=2)
    for coarse, fine in pairwise(table):
        if any(fine[key] >= coarse[key] for key in fine):
            report.fail(f"regret does not fall from dt = {coarse['dt']:g} to {fine['dt']:g}")


def plane_section(report: Report, sizes: Sizes) -> None:
    """The paper's remark that an Exponential law's best action does not depend on the time."""
    p = replace(EXAMPLE, distance=2400)
    plans = plane.plans(p)
    v_c = sl.critical_velocity(p) or np.nan
    change = plane.dependence_on_time(plans, sizes.states)
    with_memory = replace(p, law=sl.from_formula("exp(-t^2/300)"))
    control = plane.dependence_on_time(plane.plans(with_memory), 2)
    switches = [abs(s.switch_velocity - v_c) / p.v_max for s in plans if s.switch_velocity]
    report.heading("Under an Exponential law, only distance and speed matter")
    report.text(
        f"From {sizes.states * len(plane.STARTS)} states along the QP's plans for the paper's "
        "example, we solve again with the clock set back to 0. The new plan differs from the rest "
        f"of the old by at most {change:.1g} of v_max. Under a half-normal law, which has a "
        f"memory, the same test gives {control:.1g}. The {len(switches)} plans that ease off and "
        f"then brake fully do so within {max(switches):.1g} of v_max of the paper's v_c."
    )
    distances = np.linspace(0, p.distance, sizes.pixels)
    speeds = np.linspace(0, p.v_max, sizes.pixels * 3 // 4)
    actions = plane.best_actions(p, distances, speeds, FINE_DT, sizes.cores)
    caption = (
        f"The best acceleration to hold for {FINE_DT:g} s. Plans reach one curve, and ease off "
        "along it. At the speed v_c it meets the edge of the states that can stop."
    )
    report.figure(figures.plane_figure(plans, v_c, distances, speeds, actions), "plane", caption)
    if not change < MOST_CHANGE < control:
        report.fail("the test of the clock does not tell an Exponential law from one with a memory")
    if not max(switches) < MOST_CHANGE:
        report.fail("the QP's plans do not switch to full braking at v_c")


def environment_section(report: Report, sizes: Sizes) -> None:
    """Its returns and its speed."""
    table = []
    for case in sizes.learnt:
        row = episodes.sampled_delay(case, sizes.episodes)
        ours, theirs = episodes.step_seconds(case, sizes.episodes)
        table.append(row | {"µs a step": 1e6 * ours, "over Pendulum's": ours / theirs})
        if (
            abs(row["by assess"] - row["minus the mean return"])
            > MOST_ERRORS * row["standard error"]
        ):
            report.fail(f"the mean return on {case} is not minus the delay")
        if ours > MOST_COST * theirs and not report.quick:
            report.fail(f"a step on {case} costs {ours / theirs:.1f} times one of Pendulum")
    report.heading("The environment")
    report.text(
        f"The delay of a fixed agent in seconds, by assess and from {sizes.episodes:,} episodes. "
        "A step is timed under random actions, resets included, by turns with Gymnasium's Pendulum."
    )
    report.table(table)


if __name__ == "__main__":
    learners = ["stable-baselines3", "torch"] if learner.installed() else []
    run(main, packages=["gymnasium", *learners])
