"""Drive our plans in the SUMO traffic simulator. Run with --help for the flags."""

from dataclasses import replace
from importlib.util import find_spec
from typing import Annotated, Any

import numpy as np
import typer
from scipy import stats

import stopline as sl
from _cases import ROAD, SIGNALS
from _common import Report, run
from real_signals_study.gains import span
from stopline.files.readers import read_red_times
from stopline.quantities.checks import Array, whole
from sumo_replay_study import replays
from sumo_replay_study.road import FINE_STEP, STEP, Trip, road

CAR: dict[str, Any] = ROAD | {"v0": ROAD["v_max"]}
AGE = 10.0
# Seconds by which SUMO's steps may move a mean delay.
AGREEMENT = 0.005
# At this distance, the best plan for the first signal is still moving when its longest red ends.
FAR, OUTLASTS = 440.0, 10.0

Arrivals = Annotated[
    int | None, typer.Option(metavar="N", help="Random arrivals at each signal (default 300).")
]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the arrivals.")]


def main(report: Report, arrivals: Arrivals = None, seed: Seed = 0) -> None:
    """Our plans, driven in SUMO.

    When an independent traffic simulator drives our plans, does it measure the delay that we
    compute, and how do they compare with its own drivers?

    SUMO moves the car, switches the light and times the trip, so its delay shares no code with
    ours. The car is 200 m away at 15 m/s, with α = 2 and β = 4 m/s². Fuel is that of SUMO's default
    passenger car, from the start until it is well past the light. GLOSA (green light optimal speed
    advice) is a device of SUMO's that reads the true time of the green, T. The settings are these:

    - Steps are 0.1 s, by the ballistic rule. With SUMO's defaults (1 s, Euler) a car's distance
      does not match its speeds, and its own driver seems to beat the optimum.
    - A step cuts each corner of a plan, so the line has a margin of 0.1 m. SUMO's drivers keep it
      too (`jmStoplineGap`). Plans for reds of known age stop and start dozens of times, so their
      delay is checked with steps of 0.02 s.
    - A plan is followed in speed mode 7. SUMO then keeps to α and β, but does not brake for the
      light, so it would not hide a plan that runs it.
    - Nobody dawdles or speeds: `sigma` is 0 and `speedFactor` is 1.
    - GLOSA's range is the whole approach, and not its default of 100 m. It has `override-safety`
      and a least speed of 1 m/s, so that it may trust T and crawl, like our plan that knows T.
      These were the best settings that we tried.
    """
    if not (find_spec("libsumo") and find_spec("sumo")):
        raise sl.InvalidProblem('SUMO is not installed. From the clone, run: pip install ".[sumo]"')
    count = whole(
        "arrivals", (4 if report.quick else 300) if arrivals is None else arrivals, 2, 10**6
    )
    rng = np.random.default_rng(whole("seed", seed, 0, 2**63))
    paths = sorted(SIGNALS.glob("*.csv"))[: 1 if report.quick else None]
    signals = {path.stem: read_red_times(path) for path in paths}
    show_agreement(report, signals)
    show_longer_red(report, next(iter(signals.values())))
    show_drivers(report, signals, count, rng)


def show_agreement(report: Report, signals: dict[str, Array]) -> None:
    """Our expected delay beside SUMO's mean over all arrivals."""
    rows: list[dict[str, Any]] = []
    for age, step in ((None, STEP), (AGE, FINE_STEP)):
        with road(CAR, step) as street:
            for name, reds in signals.items():
                law = sl.from_red_times(reds, elapsed=age)
                plan = sl.solve(sl.Problem(law=law, safe=True, **CAR), solver="chain")
                mean, ran = replays.mean_delay(street, plan, reds, age)
                known = {"signal": name, "age (s)": "unknown" if age is None else f"{age:g}"}
                known["step (s)"] = f"{step:g}"
                delays = {"our delay": plan.expected_delay, "SUMO's": mean}
                rows.append(known | delays | {"apart": mean - plan.expected_delay, "reds run": ran})
    worst = max(abs(row["apart"]) for row in rows)
    report.heading("Does SUMO agree with our delay?")
    report.finding(
        f"The mean delay that SUMO measures is within {1000 * worst:.2g} ms of the one that we "
        f"compute, and our plans cross on red in {sum(row['reds run'] for row in rows)} trips."
    )
    report.text("Each safe plan is driven for every wait, so there is no sampling error.")
    report.table(rows, digits=6)
    if not worst <= AGREEMENT:
        report.fail(f"SUMO's mean delay is {worst:.2g} s from ours")
    if any(row["reds run"] for row in rows):
        report.fail("a safe plan crossed on red")


def show_longer_red(report: Report, reds: Array) -> None:
    """A red that outlasts the law, which only the safe plan survives."""
    car, wait = CAR | {"distance": FAR}, float(reds.max()) + OUTLASTS
    problem = sl.Problem(law=sl.from_red_times(reds), safe=True, **car)
    bold = sl.solve_exact(replace(problem, safe=False))
    q, last = problem.law.q, float(bold.velocity(problem.law.q))

    def then_braking(t: float) -> float:
        return float(bold.velocity(t)) if t <= q else max(last - problem.beta * (t - q), 0.0)

    with road(car) as street:
        safe = street.drive(wait, replays.speeds(sl.solve_exact(problem), wait)).ran_red
        unsafe = street.drive(wait, then_braking).ran_red
    said = {True: "crosses on red", False: "stops in time"}
    report.heading("A red that is longer than any observed")
    report.text(
        f"From {FAR:g} m, with a red {OUTLASTS:g} s longer than the longest observed, the safe "
        f"plan {said[safe]}. The plan without safe {said[unsafe]}, even if it brakes fully "
        "once the longest observed red is over."
    )
    if safe or not unsafe:
        report.fail("the longer red does not tell the safe plan from the other")


def show_drivers(
    report: Report, signals: dict[str, Array], count: int, rng: np.random.Generator
) -> None:
    """Delay and fuel of each driver, against SUMO's own on the same arrivals."""
    rows, each_trip = [], []
    with road(CAR) as street:
        free = street.drive(0).seconds
        for name, reds in signals.items():
            trips = replays.arrivals(street, reds, CAR, count, rng)
            for driver, own in trips.items():
                rows.append(
                    {"signal": name, "driver": driver} | _row(own, trips[replays.OWN], free)
                )
                each_trip += [
                    {"signal": name, "driver": driver, "arrival": n}
                    | {"delay": round(trip.seconds - free, 4), "fuel": round(trip.fuel, 3)}
                    for n, trip in enumerate(own)
                ]
    report.heading("Beside SUMO's drivers")
    delays = np.reshape([row["delay (s)"] for row in rows], (len(signals), -1)).T
    delay = dict(zip(trips, delays, strict=True))
    blind = span(delay[replays.OWN] - delay[replays.ALONE], 2)
    told = span(delay[replays.GLOSA] - delay[replays.COUNTDOWN], 2)
    report.finding(
        f"On reds that it was not fitted to, our plan saves {blind} s over SUMO's own driver. Told "
        f"when the green will come, it saves {told} s over SUMO's speed advice, which is told too."
    )
    report.text(
        f"Each driver meets the same {count} arrivals at the later half of a signal's reds. Our "
        "plans are fitted on the earlier half. A saving is against SUMO's own driver, with its "
        "paired 95% interval for these reds, and a negative one is a loss."
    )
    report.table(rows)
    report.csv(each_trip)
    for row in rows:
        if row["reds run"] and row["driver"].startswith("ours"):
            report.fail(f"{row['signal']}: '{row['driver']}' crossed on red")


def _row(trips: list[Trip], usual: list[Trip], free: float) -> dict[str, Any]:
    def saved(what: str) -> str:
        each = [getattr(u, what) - getattr(t, what) for t, u in zip(trips, usual, strict=True)]
        margin = stats.t.ppf(0.975, len(each) - 1) * stats.sem(each)
        return "" if trips is usual else f"{np.mean(each):z.3f} ± {margin:.3f}"

    return {
        "delay (s)": float(np.mean([trip.seconds for trip in trips])) - free,
        "delay saved (s)": saved("seconds"),
        "fuel (g)": float(np.mean([trip.fuel for trip in trips])),
        "fuel saved (g)": saved("fuel"),
        "reds run": sum(trip.ran_red for trip in trips),
    }


if __name__ == "__main__":
    run(main, packages=["libsumo", "numba"])
