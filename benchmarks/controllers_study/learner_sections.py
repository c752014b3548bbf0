"""The runs of PPO, and the sections of the report that tell of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean, median
from typing import Any, NamedTuple

import stopline as sl
from _common import Report
from controllers_study import episodes, figures, learner
from controllers_study.sizes import Sizes, done
from stopline.studies.suite.cases import optimum

LATE = "late braking"
CONSTANT = "constant, tuned"
INSTALL = 'pip install ".[rl]"'
# The case on which the settings are tuned, and on which an agent meets new starts.
STUDIED = "window"


class Run(NamedTuple):
    """One training."""

    case: str
    seed: int
    random_start: bool = False

    @property
    def name(self) -> str:
        return "PPO, random starts" if self.random_start else f"PPO, seed {self.seed}"


Runs = Mapping[Run, learner.Learnt]


def training_jobs(sizes: Sizes) -> dict[Run, Callable[[], learner.Learnt]]:
    """A job for each case and seed, and one on random starts. None if there is no learner."""
    if not learner.installed():
        return {}
    runs = [Run(case, seed) for case in sizes.learnt for seed in range(sizes.seeds)]
    runs.append(Run(STUDIED, 0, random_start=True))
    starts = episodes.unseen_starts(STUDIED, sizes.unseen_starts)
    return {
        run: partial(
            learner.trained,
            run.case,
            run.seed,
            sizes.training_steps,
            random_start=run.random_start,
            tested_from=starts if run.case == STUDIED else (),
        )
        for run in runs
    }


def learner_section(
    report: Report, sizes: Sizes, regrets: Mapping[str, Mapping[str, float]], runs: Runs
) -> None:
    """What PPO finds, against what there is to find. `regrets` go by solver, and then by case."""
    report.heading("A learning agent")
    if not runs:
        report.table([{"solver": "PPO", "status": f"skipped: {INSTALL}"}])
        return
    seeds = [Run(STUDIED, seed).name for seed in range(sizes.seeds)]
    table = [
        {"case": case} | {name: regrets[name][case] for name in (LATE, CONSTANT, *seeds)}
        for case in sizes.learnt
    ]
    report.finding(finding_on_seeds(table, seeds))
    report.text(
        f"PPO from Stable-Baselines3 trains for {sizes.training_steps:,} steps on each case and "
        f"seed, in {learner.ENVIRONMENTS} environments with scaled observations and rewards, with "
        f"{listed(learner.FIXED)}. No two seeds share a stream of greens. The settings "
        f"{listed(learner.TUNED._asdict())} were chosen from {len(learner.TRIALS)} trials of that "
        f"length on the case {STUDIED}, and --tune runs such trials. The learning rate falls to 0, "
        "and the last policy is scored without its noise. The table has regrets in seconds."
    )
    report.table(table, digits=2)
    optima = {case: optimum(case, p) for case, p in sl.suite(sizes.learnt).items()}
    paths = {
        case: [runs[Run(case, seed)].path for seed in range(sizes.seeds)] for case in sizes.learnt
    }
    caption = (
        "What PPO finds and misses. Where a thin line lies on the dashed one, it has learnt only "
        "late braking. The optimum eases off before it brakes, and speeds up again just before a "
        "likely green. Before the first possible green, many plans are optimal."
    )
    report.figure(figures.learner_figure(optima, paths), "learner", caption)
    unseen_starts_section(report, sizes, runs)


def finding_on_seeds(table: Sequence[Mapping[str, Any]], seeds: Sequence[str]) -> str:
    """Every run counts for itself, so that no seed is hidden behind a median."""
    wins = {
        rival: sum(row[seed] < row[rival] for row in table for seed in seeds)
        for rival in (LATE, CONSTANT)
    }
    by_case = [
        f"{span([row[seed] for seed in seeds])} on {row['case']} "
        f"({row[LATE]:.2g} s and {row[CONSTANT]:.2g} s)"
        for row in table
    ]
    return (
        f"The learning agent PPO beats late braking in {wins[LATE]} of {len(table) * len(seeds)} "
        f"runs, and the best constant acceleration in {wins[CONSTANT]}. With the regrets of those "
        f"two in brackets, its seeds lose {', '.join(by_case)}."
    )


def unseen_starts_section(report: Report, sizes: Sizes, runs: Runs) -> None:
    """The agents of one case from starts that they have not seen, beside the baselines."""
    p = sl.suite(STUDIED)[STUDIED]
    starts = episodes.unseen_starts(STUDIED, sizes.unseen_starts)
    cases = {f"start {i}": replace(p, **start) for i, start in enumerate(starts)}
    beside = ["late_braking", "constant", "optimal_policy"]
    rows = sl.benchmark({}, cases, beside=beside, time_limit=None).by_solver()
    regrets = {
        name: [row["regret"] for row in found]
        for name, found in zip((LATE, CONSTANT, "optimal policy"), rows.values(), strict=True)
    }
    regrets |= {run.name: learnt.regrets for run, learnt in runs.items() if run.case == STUDIED}

    mean = {name: fmean(found) for name, found in regrets.items()}
    one_start = [mean[Run(STUDIED, seed).name] for seed in range(sizes.seeds)]
    report.finding(
        f"From {len(starts)} starts that it has not seen, PPO loses "
        f"{mean[Run(STUDIED, 0, random_start=True).name]:.2g} s on average in one run on random "
        f"starts, and {span(one_start)} if it was trained on a single start. Late braking loses "
        f"{mean[LATE]:.2g} s there, and the best constant acceleration for each start "
        f"{mean[CONSTANT]:.2g} s."
    )
    report.heading("Starts that the agent has not seen")
    report.text(
        f"One more agent trains on the case {STUDIED} with random_start=True, and the same "
        f"settings. All agents of that case then drive from {len(starts)} starts, which are drawn "
        "in the same way from a stream that no training used. The constant acceleration is tuned "
        "anew for each. The table has regrets in seconds."
    )
    table = [
        {"solver": name, "mean": mean[name], "median": median(found), "worst": max(found)}
        for name, found in regrets.items()
    ]
    report.table(table, digits=2)


def tuning_section(report: Report, sizes: Sizes) -> None:
    """The search for `learner.TUNED`, on a seed that the benchmark does not use."""
    if not learner.installed():
        raise sl.InvalidProblem(f"--tune needs Stable-Baselines3: {INSTALL}")
    train = partial(learner.trained, STUDIED, sizes.seeds, sizes.training_steps)
    trials = done({tuning: partial(train, tuning) for tuning in learner.TRIALS}, sizes.cores)
    p = sl.suite(STUDIED)[STUDIED]
    rows = [
        tuning._asdict() | {"regret": sl.assess(p, learnt.path).regret}
        for tuning, learnt in trials.items()
    ]
    best = {name: best_value(rows, name) for name in learner.Tuning._fields}
    report.finding(f"On the case {STUDIED}, PPO does best on average with {listed(best)}.")
    report.table(rows)


def best_value(rows: Sequence[Mapping[str, float]], setting: str) -> float:
    """The value of a setting whose trials have the least regret on average."""

    def mean_regret(value: float) -> float:
        return fmean(row["regret"] for row in rows if row[setting] == value)

    return min((row[setting] for row in rows), key=mean_regret)


def span(seconds: Sequence[float]) -> str:
    """The least and the greatest, or one figure if they round alike."""
    least = f"{min(seconds):.2g}"
    greatest = f"{max(seconds):.2g}"
    return f"{least} s" if least == greatest else f"{least} to {greatest} s"


def listed(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value:g}" for key, value in settings.items())
