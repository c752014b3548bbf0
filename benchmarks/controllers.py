"""Feedback controllers and a learning agent on the suite. Run with --help for the flags."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from statistics import median
from typing import Annotated, Any, TypeVar

import numpy as np
import typer
from joblib import Parallel, delayed

import stopline as sl
from _common import Report, run
from controllers_study import episodes, figures, learner, plane, rivals
from controllers_study.rivals import DT
from stopline.feedback import optimal_policy, rollout
from stopline.judge.profiles import samples
from stopline.plots.style import new_figure
from stopline.studies.paper import EXAMPLE
from stopline.studies.suite.cases import optimum
from stopline.studies.suite.entrant import Attempt
from stopline.studies.suite.report import standings
from stopline.studies.suite.results import Results
from stopline.studies.suite.scorer import Scorer
from stopline.trajectory import Trajectory

LATE, CONSTANT, IDM = "late braking", "constant, tuned", "IDM, tuned"
MPC, TUNED_MPC = "MPC, mean wait", "MPC, tuned"
# The bars: the optimal policy's regret in seconds at FINE_DT, a step's cost over Pendulum's, the
# mean return's error in standard errors, and a difference of plans as a share of v_max.
FINE_DT, MOST_REGRET, MOST_COST, MOST_ERRORS, MOST_CHANGE = 0.1, 5e-3, 2, 4, 1e-4
# A rollout is exact, so nothing but rounding is forgiven.
TOL = 1e-9
TUNED_ON, INSTALL = "window", 'pip install ".[rl]"'
PAPER = ("uniform", "uniform_from_rest", "exponential", "exponential_switch", "steps", "kinks")
FORECAST = ("countdown_near", "window", "window_likely", "bell", "two_atoms", "signal_aged")

Key = TypeVar("Key")
Paths = dict[tuple[str, str], Trajectory]


@dataclass(frozen=True)
class Sizes:
    """How much is run."""

    compared: Sequence[str] = (*PAPER, *FORECAST)
    learnt: Sequence[str] = ("exponential", "window", "signal_aged")
    steps: Sequence[float] = (1.0, DT, FINE_DT, 0.02)
    seeds: int = 3
    training_steps: int = 400_000
    idm_rollouts: int = 600
    mpc_shares: tuple[float, ...] = rivals.MPC_SHARES
    episodes: int = 4000
    states: int = 12
    pixels: int = 100
    cores: int = 2


QUICK = Sizes(["window"], ["window"], (DT, FINE_DT), 1, 8192, 20, (1.0,), 100, 1, 8, 1)


def main(
    report: Report,
    tune: Annotated[bool, typer.Option("--tune", help="Only repeat the tuning of PPO.")] = False,
) -> None:
    """Controllers and a learning agent.

    How near to the optimum do common feedback controllers and a learning agent come?

    A controller chooses an acceleration from the time, the distance left and the speed. Its regret
    is its expected delay above the least possible, and one rollout gives that exactly. Late braking
    keeps full throttle for as long as the car can still stop. The score, the shield and the
    environment are explained in docs/own-solver.md.
    """
    sizes = QUICK if report.quick else Sizes()
    if tune:
        return tuning_section(report, sizes)
    cases = sizes.compared if report.quick else road_sized()
    scorer = Scorer(sl.suite(cases), TOL)
    paths = driven(entrants(sizes, cases), sizes.cores)
    rows = [
        scorer.row(name, case, Attempt(trajectory=samples(scorer.problems[case], path)))
        for (name, case), path in paths.items()
    ]
    results = Results(rows, scorer)
    rivals_section(report, sizes, results, scorer)
    learner_section(report, sizes, results, paths)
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


def optimal_path(p: sl.Problem, dt: float) -> Trajectory:
    return rollout(p, optimal_policy(p, dt), dt)


def driven(jobs: Mapping[Key, Callable[[], Trajectory]], cores: int) -> dict[Key, Trajectory]:
    """The path that each job gives."""
    paths = Parallel(cores, batch_size=1)(delayed(job)() for job in jobs.values())
    return dict(zip(jobs, paths, strict=True))


def entrants(sizes: Sizes, cases: Sequence[str]) -> dict[tuple[str, str], Callable[[], Trajectory]]:
    """A job for each entrant on each of its cases, with the longest first."""
    jobs: dict[tuple[str, str], Callable[[], Trajectory]] = {}
    for case in sizes.learnt if learner.installed() else ():
        for seed in range(sizes.seeds):
            train = partial(learner.trained, case, seed, sizes.training_steps)
            jobs[f"PPO, seed {seed}", case] = train
    for case, p in sl.suite(sizes.compared).items():
        jobs[IDM, case] = partial(rivals.tuned_idm, p, sizes.idm_rollouts)
        jobs[CONSTANT, case] = partial(rivals.tuned_constant, p)
        jobs[MPC, case] = partial(rivals.tuned_mpc, p, (1.0,))
        jobs[TUNED_MPC, case] = partial(rivals.tuned_mpc, p, sizes.mpc_shares)
    for case, p in sl.suite(cases).items():
        jobs |= {(optimal_name(dt), case): partial(optimal_path, p, dt) for dt in sizes.steps}
    return jobs


def regrets(rows: Sequence[dict]) -> dict[str, float]:
    """The regret on each case. An illegal answer's is infinite."""
    return {row["case"]: row["regret"] if row["legal"] else np.inf for row in rows}


def rivals_section(report: Report, sizes: Sizes, results: Results, scorer: Scorer) -> None:
    """The classical controllers beside the optimal policy."""
    rows = [r for r in results if r["case"] in sizes.compared and not r["solver"].startswith("PPO")]
    shared = Results(rows, scorer)
    table = {name: regrets(rows) for name, rows in shared.by_solver().items()}
    table = {LATE: regrets(shared.baseline())} | table
    mean = {name: np.mean(list(row.values())) for name, row in table.items()}
    report.finding(
        f"Averaged over {len(sizes.compared)} problems, braking late loses "
        f"{mean[LATE]:.2g} s against the optimum, a tuned Intelligent Driver Model "
        f"{mean[IDM]:.2g} s, model-predictive control {mean[MPC]:.2g} s if it trusts the mean wait "
        f"and {mean[TUNED_MPC]:.2g} s if tuned, and the optimal policy "
        f"{mean[optimal_name(DT)]:.1g} s."
    )
    report.heading("Classical controllers")
    report.text(
        f"Each rival decides every {DT:g} s behind the shield, and is tuned for each case on that "
        f"case's exact delay. The simplest holds the best of {rivals.CONSTANTS} accelerations. "
        "The Intelligent Driver Model (IDM) follows the line as a standing car. Differential "
        f"evolution has {sizes.idm_rollouts} rollouts for its five parameters. Model-predictive "
        f"control (MPC) plans at each step, on {rivals.MPC_CELLS} cells, for a green at the mean "
        "of the remaining wait, and takes the gentlest of the best plans. It gets the "
        "better of two forms: with and without the demand that each plan can stop. Its tuned form "
        f"may plan for {', '.join(f'{share:g}' for share in sizes.mpc_shares)} times that mean."
    )
    for scores in standings(shared):
        report.table(scores.rows, [k for k in scores.rows[0] if k != "median seconds"], 3)
    report.text("Regret in seconds:")
    names = [LATE, CONSTANT, IDM, MPC, TUNED_MPC, optimal_name(DT)]
    by_case = [{"case": c} | {name: table[name][c] for name in names} for c in sizes.compared]
    report.table(by_case, digits=2)
    figure, ax = new_figure(size=(7.0, 6.0))
    shared.plot_scores(ax)
    report.figure(figure, "scores", "The mean height of a line is its score, given in brackets.")


def learner_section(report: Report, sizes: Sizes, results: Results, paths: Paths) -> None:
    """What PPO finds, against what there is to find."""
    report.heading("A learning agent")
    if not learner.installed():
        report.table([{"solver": "PPO", "status": f"skipped: {INSTALL}"}])
        return
    names = [f"PPO, seed {seed}" for seed in range(sizes.seeds)]
    found = {name: regrets(rows) for name, rows in results.by_solver().items()}
    found[LATE], table = regrets(results.baseline()), []
    for case in sizes.learnt:
        row = {name: found[name][case] for name in (LATE, CONSTANT, *names)}
        scores = [r["score"] for r in results if r["case"] == case and r["solver"] in names]
        middle = {"median": median(row[name] for name in names), "median score": median(scores)}
        table.append({"case": case, **row, **middle})
    beats = {name: sum(r["median"] < 0.9 * r[name] for r in table) for name in (LATE, CONSTANT)}
    best = min(table, key=lambda row: row["median"] / row[LATE])
    report.finding(
        f"The learning agent PPO beats late braking by a tenth or more on {beats[LATE]} of "
        f"{len(table)} problems (at best {best['median']:.2g} s against {best[LATE]:.2g} s), and "
        f"the best constant acceleration on {beats[CONSTANT] or 'none'}."
    )
    report.text(
        f"PPO from Stable-Baselines3 trains for {sizes.training_steps:,} steps on each case and "
        f"seed, in {learner.ENVIRONMENTS} environments with scaled observations and rewards, with "
        f"{listed(learner.FIXED)}. A grid of {len(learner.TRIALS)} trials of that length, on the "
        f"case {TUNED_ON} with another seed, gave {listed(learner.TUNED._asdict())}. --tune "
        "repeats them. The learning rate falls to 0, and the last policy is scored without its "
        "noise. The table has regrets in seconds, and the median seed's score."
    )
    report.table(table, digits=2)
    optima = {case: optimum(case, p) for case, p in sl.suite(sizes.learnt).items()}
    learnt = {case: [paths[name, case] for name in names] for case in sizes.learnt}
    caption = (
        "What PPO finds and misses. Where a thin line lies on the dashed one, it has learnt only "
        "late braking. The optimum eases off before it brakes, and speeds up again just before a "
        "likely green. Before the first possible green, many plans are optimal."
    )
    report.figure(figures.learner_figure(optima, learnt), "learner", caption)


def tuning_section(report: Report, sizes: Sizes) -> None:
    """The search that chose `learner.TUNED`, on a seed that the benchmark does not use."""
    if not learner.installed():
        raise sl.InvalidProblem(f"--tune needs Stable-Baselines3: {INSTALL}")
    train = partial(learner.trained, TUNED_ON, sizes.seeds, sizes.training_steps)
    paths = driven({tuning: partial(train, tuning) for tuning in learner.TRIALS}, sizes.cores)
    p = sl.suite(TUNED_ON)[TUNED_ON]
    rows = [t._asdict() | {"regret": sl.assess(p, path).regret} for t, path in paths.items()]
    best = {}
    for name in learner.Tuning._fields:
        total = {r[name]: sum(s["regret"] for s in rows if s[name] == r[name]) for r in rows}
        best[name] = min(total, key=total.__getitem__)
    report.finding(f"On the case {TUNED_ON}, PPO does best on average with {listed(best)}.")
    report.table(rows)


def listed(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value:g}" for key, value in settings.items())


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
    plans, v_c = plane.plans(p), sl.critical_velocity(p) or np.nan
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
    run(main, packages=["gymnasium", *["stable-baselines3", "torch"] * learner.installed()])
