"""The suite's problems, as plain data.

A released problem never changes under its name. To add one, add a name and raise `VERSION`.
"""

from typing import Any, NamedTuple

from stopline.studies.paper import TANH_DENSITY

VERSION = 2
GRADES = ("easy", "medium", "hard")
TRACKS = ("paper", "forecast", "cars")
# Seconds between the decisions of a policy that the benchmark drives.
DT = 0.5
# The set for controllers: an ordinary car, under six laws of each of the first two tracks.
FEEDBACK = (
    *("uniform", "uniform_from_rest", "exponential", "exponential_switch", "steps", "kinks"),
    *("countdown_near", "window", "window_likely", "bell", "two_atoms", "signal_aged"),
)
Plain = dict[str, Any]


class Case(NamedTuple):
    """A problem of the suite: what it tests, its law, and the other fields of its `Problem`."""

    name: str
    grade: str
    tests: str
    law: Plain
    car: Plain
    since: int = 1  # the version that added it


def _law(kind: str, **parameters: Any) -> Plain:
    return {"kind": kind, **parameters}


def _town(distance: float = 200, v0: float = 12, **more: Any) -> Plain:
    return {"distance": distance, "v0": v0, "v_max": 15, "alpha": 2, "beta": 4} | more


def _paper(distance: float) -> Plain:
    return {"distance": distance, "v0": 200, "v_max": 200, "alpha": 6, "beta": 20}


def _signal(phase: int, **more: float) -> Plain:
    return _law("red_times", signal=f"oregon_1136_phase{phase}", **more)


_MINUTE = _law("uniform", q=60)
_SHORT = _law("uniform", q=16)
_MEAN_5 = _law("exponential", rate=0.2)
_MEAN_10 = _law("exponential", rate=0.1)
_MEAN_20 = _law("exponential", rate=0.05)
_MEAN_1000 = _law("exponential", rate=0.001)
_COUNTDOWN = _law("discrete", times=[20], weights=[1])
_ATOMS = _law("discrete", times=[15, 25], weights=[1, 1])
_WINDOW = _law("window", earliest=15, latest=25)
_EARLY_WINDOW = _law("window", earliest=12, latest=18)
_LIKELY = _law("window", earliest=12, latest=45, likely=25)
_NORMAL = _law("formula", density="exp(-t^2/450)")
_STEPS = _law("steps", t=[0, 8, 16, 40], f=[6, 3, 1])
_TANH = _law("formula", density=TANH_DENSITY)
_BELL = _law("formula", density="exp(-((t-20)/4)^2/2)")
_POWER = _law("formula", density="(1+t/20)^(-2.5)")
_KINKS = _law("table", t=[0, 9, 13, 45], f=[5, 4.5, 1, 0])
_GAP = _law("steps", t=[0, 8, 22, 30], f=[1, 0, 2])
_MIXED = _law("mixture", laws=[_law("uniform", q=40), _COUNTDOWN | {"times": [18]}], weights=[1, 1])
_AGED = _signal(6, elapsed=20)
_WEIBULL = _law("formula", density="t^(-0.3)*exp(-(t/20)^0.7)")
_GAMMA = _law("formula", density="exp(-t/30)/sqrt(t)")
_ROOT = _law("formula", density="1/sqrt(t)", q=40)
_REACTING = _law("delayed", law=_MEAN_20, seconds=1.5)
_FADING_BRAKES = _town(beta=3, beta_at_v_max=2)
_DRAG = _town(beta=2.5, beta_at_v_max=4)
_COASTING_CAR = _town(energy_price=0.032)
_SLOW_CAR = {"distance": 600, "v0": 0.4, "v_max": 0.5, "alpha": 0.0005, "beta": 0.001}
_TANH_CAR = {"distance": 10, "v0": 7, "v_max": 7, "alpha": 1, "beta": 6}

_EASY = [
    ("uniform", "Speed up, cruise, ease off and stop.", _MINUTE, _town()),
    ("uniform_from_rest", "A standing start that never reaches the limit.", _MINUTE, _town(80, 0)),
    ("uniform_near", "Full braking first, then a gentler stop.", _MINUTE, _town(40, 15)),
    ("uniform_weak_brakes", "With β < α there is no easing off.", _MINUTE, _town(alpha=3, beta=2)),
    ("uniform_short", "The red ends while the car still moves.", _SHORT, _town()),
    ("out_of_reach", "The line cannot be reached on red: no delay.", _SHORT, _town(300)),
    ("exponential", "A curved arc that runs all the way to rest.", _MEAN_20, _town()),
    ("exponential_from_rest", "Full throttle meets the arc.", _MEAN_10, _town(100, 0)),
    ("exponential_switch", "A sudden switch to full braking.", _MEAN_10, _town(beta=3)),
    ("exponential_weak_brakes", "Cruise, then brake, with no arc.", _MEAN_10, _town(beta=1.5)),
    ("triangular", "A density that falls in a line.", _law("table", t=[0, 50], f=[1, 0]), _town()),
    ("half_normal", "A smooth density with no closed form.", _NORMAL, _town()),
]
_MEDIUM = [
    ("paper_exponential", "The paper's example, at 200 units a second.", _MEAN_10, _paper(4000)),
    ("paper_tanh", "The paper's two smooth steps, each with a pulse of braking.", _TANH, _TANH_CAR),
    ("barely_stops", "Only 10 cm more than full braking needs.", _MEAN_20, _town(18.1)),
    ("slow_units", "Times in the thousands and speeds below 1.", _MEAN_1000, _SLOW_CAR),
    ("heavy_tail", "A power law, whose variance is infinite.", _POWER, _town()),
    ("kinks", "Corners in the density.", _KINKS, _town()),
    ("steps", "Jumps in the density, each with a pulse of braking.", _STEPS, _town(150)),
    ("signal_phase2", "A real signal with short reds.", _signal(2), _town()),
    ("signal_phase6", "A real signal with middling reds.", _signal(6), _town(300, 15)),
    ("signal_phase8", "A real side street with long reds.", _signal(8), _town()),
    ("countdown", "A known wait. Many plans are optimal.", _COUNTDOWN, _town()),
    ("countdown_near", "Stop short of the line, and take a run-up.", _COUNTDOWN, _town(60)),
    ("window", "No green for 15 s, then a uniform one.", _WINDOW, _town()),
    ("window_likely", "A forecast with a likeliest time.", _LIKELY, _town()),
    ("bell", "A density that rises before it falls.", _BELL, _town()),
    ("uniform_safe", "The car must be able to stop after the law ends.", _SHORT, _town(safe=True)),
    ("window_safe", "A forecast that the car may not rely on.", _EARLY_WINDOW, _town(safe=True)),
]
_HARD: list[Any] = [
    ("far_light", "The red is 1e-9 likely when the car must slow.", _MEAN_10, _town(3200, 15)),
    ("very_far_light", "The whole delay is 1e-42 s.", _MEAN_10, _paper(200_000)),
    ("far_half_normal", "A tail that falls ever faster.", _NORMAL, _town(1500, 15)),
    ("stiff", "Brakes 100 times as strong as the engine.", _STEPS, _town(150, alpha=0.5, beta=50)),
    ("two_atoms", "Green comes at one of two times.", _ATOMS, _town()),
    ("two_atoms_safe", "The same, able to stop after the second.", _ATOMS, _town(safe=True)),
    ("gap", "No green between two stretches of time.", _GAP, _town(150)),
    ("atom_and_density", "A uniform wait, or else a green at 18 s.", _MIXED, _town()),
    ("signal_aged", "A real red that began 20 s ago: dozens of atoms.", _AGED, _town()),
    ("signal_aged_safe", "The same, able to stop after the longest red.", _AGED, _town(safe=True)),
    ("signal_aged_smooth", "The same reds, blurred by 3 s.", _AGED | {"smooth": 3}, _town()),
    (
        "signal_far_safe",
        "The plan that ignores safe would run a long red.",
        _signal(2),
        _town(440, 15, safe=True),
    ),
    ("jerk", "A limit on the change of acceleration.", _MEAN_20, _town(jerk=1)),
    ("jerk_steps", "A jerk limit against pulses of braking.", _STEPS, _town(150, jerk=2)),
    ("fading_alpha", "Acceleration that fades with speed.", _MEAN_20, _town(alpha_at_v_max=0.8)),
    ("cheap_energy", "A small price on braking.", _MEAN_20, _town(energy_price=0.004)),
    ("dear_energy", "A price that makes the car coast. Not convex.", _MEAN_20, _COASTING_CAR),
    ("weibull", "A Weibull density of shape 0.7, unbounded at 0.", _WEIBULL, _town(), 2),
    ("gamma", "A gamma density of shape 0.5, unbounded at 0.", _GAMMA, _town(), 2),
    ("one_over_root", "Unbounded at 0, and with an end.", _ROOT, _town(), 2),
    ("reaction_time", "The driver sees the green 1.5 s late.", _REACTING, _town(), 2),
    ("braking_already", "A jerk limit, from braking.", _MEAN_20, _town(jerk=1, a0=-1.5), 2),
    ("speeding_up_already", "A jerk limit, from throttle.", _MEAN_20, _town(jerk=1, a0=1.5), 2),
    ("brakes_fade", "Brakes that are weaker at speed.", _MEAN_10, _FADING_BRAKES, 2),
    ("air_helps", "Brakes that are stronger at speed.", _MEAN_5, _DRAG, 2),
]

CASES = {
    name: Case(name, grade, *rest)
    for grade, listed in zip(GRADES, (_EASY, _MEDIUM, _HARD), strict=True)
    for name, *rest in listed
}
