"""What the optimum is worth at real signals, against ordinary driving."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from _cases import ROAD, SIGNALS
from _common import Report, run
from _flags import CAR, LAW, Given, takes
from real_signals_study import ages, gains
from real_signals_study import trials as signals
from real_signals_study.drivers import GENTLE, LATE, SAFE
from real_signals_study.figures import LINEAR_BELOW, gains_figure, plans_figure
from real_signals_study.gains import span
from stopline.errors import InvalidProblem
from stopline.files.readers import read_file
from stopline.files.reading import FILE_OPTIONS, Reading
from stopline.quantities.checks import Array, whole

SHIPPED = sorted(SIGNALS.glob("*.csv"))
SMALL_SAMPLES = (1, 3, 10)
# A figure with more signals than this cannot be read. The tables hold them all.
MOST_DRAWN = 8

Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE]...", help="Whole reds, in order of time. Default: our three."),
]
# The trials need every red whole, so they take no censored ones.
READING = [
    flag
    for flag in LAW
    if flag.name in FILE_OPTIONS
    and "red_times" in FILE_OPTIONS[flag.name].laws
    and flag.name != "censored_column"
]
Draws = Annotated[
    int | None, typer.Option(metavar="N", help="Simulated arrivals a trial (default 1,000,000).")
]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the simulation.")]


@takes(CAR, READING)
def main(
    report: Report,
    given: Given,
    files: Files = None,
    draws: Draws = None,
    seed: Seed = 0,
) -> None:
    """What the optimum is worth at real signals.

    At signals whose reds were observed, how much time does the best plan save over ordinary
    driving?

    A delay is the time lost against a light that is green now, in seconds. The *safe optimum* is
    the best plan that can always stop at the line. A gain is what it saves over another driver,
    and a negative gain is a loss. Once the light is green, every driver accelerates fully.

    - *late braking* goes at full throttle, then brakes fully to rest at the line.
    - *gentle braking* slows at one constant rate to rest at the line. From rest, it waits.
    - *knows T* is told when the green will come, and crosses the line then, as fast as possible.
    - *optimum* is the best plan for the very reds that are scored, and need not be safe.
    - *assumes Uniform* and *assumes Exponential* are the best safe plans for that law, with the
      fitted mean wait.
    - *age, raw* and *age, smoothed* are the best safe plans of a driver who knows how long the
      light has been red. They brake late if it has outlasted all fitted reds. *law alone* is the
      safe optimum, which does not use the age.

    *In sample*, plans are fitted and scored on all of a file's reds. *Held out*, they are fitted on
    the earlier half and scored on the later half. The smoothing is 1/8, 1/4, 1/2 or 1 times the
    fitted reds' standard deviation, whichever saves most in threefold cross-validation within them.

    A Monte Carlo checks the delays at an unknown age. It draws a red with a chance in proportion to
    its length, and an arrival anywhere within it. It then steps each car to a destination, with no
    formula for the delay. The run fails if a driver beats one who cannot be beaten, or if a delay
    differs from its simulation by more than an empirical Bernstein limit.
    """
    how = {key: value for key, value in given.settings.items() if key in FILE_OPTIONS}
    own = {key: value for key, value in given.settings.items() if key not in (*how, "safe")}
    car = ROAD | {"v0": own.get("v_max", ROAD["v_max"])} | own
    if draws is None:
        draws = 20_000 if report.quick else 1_000_000
    whole("draws", draws, 1_000, 20_000_000)
    rng = np.random.default_rng(whole("seed", seed, 0, 2**63))
    paths = files or SHIPPED[: 1 if report.quick else None]
    report.inputs += paths
    readings = read_signals(paths, how)
    reds = {name: reading.values[0] for name, reading in readings.items()}
    trials = [t for name in reds for t in signals.trials(name, reds[name], car, draws, rng)]

    report.heading("The car")
    report.text(", ".join(f"{key} = {value:g}" for key, value in car.items()) + ".")
    show_gains(report, trials)
    show_ages(report, reds, car)
    show_variations(report, reds, car)
    show_small_samples(report, reds, car)
    show_checks(report, trials, draws, seed)
    show_readings(report, readings)


def read_signals(paths: list[Path], how: dict[str, Any]) -> dict[str, Reading]:
    """The reds of each file, by its name, or by its path if two have one name."""
    names = [path.stem for path in paths]
    if len(set(names)) < len(names):
        names = [str(path) for path in paths]
    for name in (name for name in names if names.count(name) > 1):
        raise InvalidProblem(f"{name} is given twice")
    return {
        name: read_file("red_times", path, **how) for name, path in zip(names, paths, strict=True)
    }


def show_readings(report: Report, readings: dict[str, Reading]) -> None:
    """What was taken from each file, and any reason to doubt it."""
    report.heading("What was read")
    report.table(
        [each.facts() | {"File": f"{name}: {each.form}"} for name, each in readings.items()]
    )
    for name, reading in readings.items():
        for note in reading.notes:
            report.text(f"Note on {name}: {note}")


def seconds(value: float, margin: float | None = None) -> str:
    """Four decimals, so that small and large figures line up."""
    return f"{round(value, 4) + 0.0:.4f}" + ("" if margin is None else f" ± {margin:.4f}")


def show_gains(report: Report, trials: list[signals.Trial]) -> None:
    """The headline, and the gain over every driver in sample and on held-out reds."""

    inside = [trial for trial in trials if trial.sample == signals.IN_SAMPLE]
    held = [trial for trial in trials if trial.sample == signals.HELD_OUT]
    report.heading("Gains in sample")
    gentle, late = ([trial.outcomes[name].gain for trial in inside] for name in (GENTLE, LATE))
    report.finding(
        "A driver who meets the red at a random moment, and follows the best plan that can always "
        f"stop, saves {span(gentle, 2)} s over braking gently all the way, and {span(late, 3)} s "
        "over braking at the last moment."
    )
    report.table([gain_row(trial) for trial in inside])

    report.heading("Gains on held-out reds")
    report.text(
        "Plans are fitted on the earlier half of each file and scored on the later half; the "
        "optimum alone knows the later reds. Each ± is a 95% interval for the number of scored "
        "reds. It takes them as independent, so it is too narrow where the timing plan drifts."
    )
    if held:
        report.table([gain_row(trial) for trial in held])
    if len(held) < len(inside):
        report.text(f"Files with fewer than {signals.FEWEST_TO_SPLIT} reds are left out here.")
    for trial in held:
        for name, outcome in trial.outcomes.items():
            if name not in signals.BOUNDS and outcome.gain < -signals.precision(trial.problem):
                report.text(f"A loss: at {trial.signal}, '{name}' wins by {-outcome.gain:.2g} s.")


def gain_row(trial: signals.Trial) -> dict[str, object]:
    """The safe optimum's delay at one signal, and its gain over each other driver."""
    row: dict[str, object] = {"signal": trial.signal, "reds": trial.scored}
    if trial.sample == signals.HELD_OUT:
        row |= {"fitted on": trial.fitted, "longer than any fitted": trial.longer}
    row["delay"] = seconds(trial.outcomes[SAFE].delay)
    others = (outcome for outcome in trial.outcomes.values() if outcome.driver != SAFE)
    return row | {f"over {o.driver}": seconds(o.gain, o.gain_margin) for o in others}


def show_ages(report: Report, reds: dict[str, Array], car: gains.Car) -> None:
    """The gain of a driver who knows how long the light has been red."""
    count = 3 if report.quick else 60
    found = [trial for name in reds for trial in ages.age_trials(name, reds[name], car, count)]
    inside = [trial for trial in found if trial.sample == signals.IN_SAMPLE]
    held = [trial for trial in found if trial.sample == signals.HELD_OUT]
    report.heading("Knowing the age of the red")
    known, new = ([trial.gains[ages.RAW] for trial in group] for group in (inside, held))
    on_new = f", and {span(new, 2)} s on later reds (a negative saving is a loss)" if new else ""
    report.finding(
        f"One who also knows how long the light has been red saves {span(known, 2)} s over that "
        f"last-moment braking on the reds that the plan was fitted to{on_new}."
    )
    report.text(
        f"Cars arrive at {count} evenly spaced ages. Each figure is the seconds saved over late "
        "braking, and each ± is a 95% interval. The kernel is the width of the smoothing."
    )
    rows = [
        {"signal": trial.signal, "sample": trial.sample, "kernel (s)": round(trial.smooth, 1)}
        for trial in found
    ]
    report.table(
        [
            row
            | {
                name: seconds(gain, trial.margins[name] if trial in held else None)
                for name, gain in trial.gains.items()
            }
            for row, trial in zip(rows, found, strict=True)
        ]
    )
    for trial in held:
        for name in (name for name, gain in trial.gains.items() if gain < -ages.PRECISION):
            lost = -trial.gains[name]
            report.text(f"A loss: at {trial.signal}, '{name}' loses {lost:.2g} s to late braking.")
    drawn = {trial.signal: (reds[trial.signal], trial.smooth) for trial in inside[:MOST_DRAWN]}
    caption = "Each plan, for as long as the light stays red. Raw reds give a peak for every green."
    report.figure(plans_figure(drawn, car), "plans", caption)
    report.csv([row | dict(trial.gains) for row, trial in zip(rows, found, strict=True)], "ages")
    for fault in (fault for trial in found for fault in trial.faults):
        report.fail(fault)


def show_variations(report: Report, reds: dict[str, Array], car: gains.Car) -> None:
    """The gains for other cars and roads."""

    points = 2 if report.quick else 9
    found = [v for name in reds for v in gains.variations(name, reds[name], car, points)]
    report.heading("Where the gain is larger")
    drawn = [each for each in found if each.signal in list(reds)[:MOST_DRAWN]]
    caption = (
        "One parameter changes at a time: α and β are the limits on acceleration and braking, "
        "v_max is the speed limit and v0 the speed now. The grey line is the car above. The "
        f"scale is linear below {LINEAR_BELOW:g} s and logarithmic above."
    )
    report.figure(gains_figure(drawn, car), "gains", caption)
    report.text("The greatest in-sample gain over the better of the two ordinary drivers:")
    inside = [each for each in found if each.sample == signals.IN_SAMPLE]
    by_gain = sorted(inside, key=lambda each: each.gain.over_both)
    best = {each.parameter: each for each in by_gain}
    report.table([variation_row(each) for each in best.values()], digits=3)
    if held := [each for each in found if each.sample == signals.HELD_OUT]:
        losses = [-each.gain.over_both for each in held if each.gain.over_both < 0]
        report.text(
            f"On held-out reds, an ordinary driver wins at {len(losses)} of {len(held)} points"
            + (f", by {max(losses):.2g} s at most." if losses else ".")
        )
    report.csv([variation_row(each) for each in found], "variations")
    for each in (each for each in found if each.impossible):
        report.fail(f"{each.signal}: the safe optimum loses at {each.parameter} = {each.value:g}")


def variation_row(variation: gains.Variation) -> dict[str, object]:
    """A variation with its gains as columns."""
    row = asdict(variation)
    saved = row.pop("gain")
    return row | saved


def show_small_samples(report: Report, reds: dict[str, Array], car: gains.Car) -> None:
    """The held-out gain of plans that saw very few reds."""
    rows = []
    for alpha in (car["alpha"], car["alpha"] / gains.SPREAD):
        for size in SMALL_SAMPLES:
            saved = [
                gain.over_both
                for each in reds.values()
                for gain in gains.small_sample_gains(
                    each, {**car, "alpha": alpha}, size, 1 if report.quick else 12
                )
            ]
            if saved:
                fits = {"fits": len(saved), "losses": sum(gain < 0 for gain in saved)}
                spread = {"worst": min(saved), "mean": np.mean(saved), "best": max(saved)}
                rows.append({"alpha": alpha, "reds seen": size} | fits | spread)
    if rows:
        report.heading("Small samples")
        report.text(
            "Plans fitted on short runs of the earlier reds, over all signals: the gain on the "
            "later reds over the better ordinary driver, for this car and for a slower one."
        )
        report.table(rows, digits=3)


def show_checks(report: Report, trials: list[signals.Trial], draws: int, seed: int) -> None:
    """The Monte Carlo beside the computed delays, and the checks that can fail the run."""
    checks = signals.simulation_checks(trials)
    faults = [fault for trial in trials for fault in signals.order_faults(trial)]
    outcomes = [(trial, outcome) for trial in trials for outcome in trial.outcomes.values()]
    report.heading("Checks")
    report.text(f"Cases of a driver beating a bound that theory sets: {len(faults)}.")
    report.text(
        f"The Monte Carlo drove {draws:,} arrivals a trial (seed {seed}), the same for every "
        f"driver; each ± is its 95% interval. Of {len(checks)} delays and gains, "
        f"{sum(not check.agrees for check in checks)} disagree with it. The worst uses "
        f"{max(check.miss / check.limit for check in checks):.0%} of its limit, and the limits "
        f"are such that chance alone fails at most one run in {1 / signals.FALSE_ALARM:,.0f}."
    )
    report.table(
        [
            {"signal": trial.signal, "sample": trial.sample, "driver": o.driver}
            | {"delay": seconds(o.delay)}
            | {"simulated delay": seconds(o.simulated_delay.mean, o.simulated_delay.margin)}
            | {"gain": seconds(o.gain)}
            | {"simulated gain": seconds(o.simulated_gain.mean, o.simulated_gain.margin)}
            for trial, o in outcomes
        ]
    )
    report.csv(
        [
            {"signal": trial.signal, "sample": trial.sample, "driver": o.driver}
            | {"delay": o.delay, "gain": o.gain, "gain_margin": o.gain_margin}
            | {"simulated_delay": o.simulated_delay.mean}
            | {"simulated_delay_margin": o.simulated_delay.margin}
            | {"simulated_gain": o.simulated_gain.mean}
            | {"simulated_gain_margin": o.simulated_gain.margin}
            for trial, o in outcomes
        ]
    )
    for fault in faults:
        report.fail(fault)
    for check in (check for check in checks if not check.agrees):
        report.fail(f"{check.what} is {check.miss:.3g} s off the Monte Carlo's")


if __name__ == "__main__":
    run(main)
