"""How the safe optimum's gain over ordinary driving depends on the car and on the sample."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from real_signals_study.drivers import gentle_braking, late_braking, safe_optimum
from real_signals_study.trials import HELD_OUT, IN_SAMPLE, at_signal, precision, samples
from stopline.errors import InfeasibleProblem
from stopline.judge.scoring import score
from stopline.quantities.checks import Array

Car = Mapping[str, float]

# Distance and acceleration move by up to this factor each way; braking and speed by its root.
SPREAD = 4.0


@dataclass(frozen=True)
class Gain:
    """Seconds that the safe optimum saves. Differences within rounding are zero."""

    over_late: float
    over_gentle: float

    @property
    def over_both(self) -> float:
        """The gain over whichever ordinary driver does better."""
        return min(self.over_late, self.over_gentle)


def gain(fitted: Array, scored: Array, car: Car) -> Gain:
    """The gain on the `scored` reds of the safe optimum for the `fitted` ones."""
    true = at_signal(scored, car)
    safe = score(true, safe_optimum(at_signal(fitted, car)))
    saved = [score(true, plan(true)) - safe for plan in (late_braking, gentle_braking)]
    return Gain(*(seconds * (abs(seconds) > precision(true)) for seconds in saved))


@dataclass(frozen=True)
class Variation:
    """The gain at one signal, with one of the car's parameters changed to `value`."""

    signal: str
    sample: str
    parameter: str
    value: float
    gain: Gain

    @property
    def impossible(self) -> bool:
        """Whether an ordinary driver beats the safe optimum on the reds it was made for."""
        return self.sample == IN_SAMPLE and self.gain.over_both < 0


def variations(signal: str, reds: Array, car: Car, points: int) -> list[Variation]:
    """Gains as each parameter takes `points` values in turn, without cars that cannot stop."""
    found = []
    for parameter, varied in _cars(car, points):
        for sample, (fitted, scored) in samples(reds).items():
            try:
                saved = gain(fitted, scored, varied)
            except InfeasibleProblem:
                continue
            found.append(Variation(signal, sample, parameter, float(varied[parameter]), saved))
    return found


def _cars(car: Car, points: int) -> Iterator[tuple[str, Car]]:
    wide = np.geomspace(1 / SPREAD, SPREAD, points)
    for name, factors in (("distance", wide), ("alpha", wide), ("beta", np.sqrt(wide))):
        yield from ((name, {**car, name: car[name] * k}) for k in factors)
    for k in np.sqrt(wide):  # a faster road, on which the car is faster too
        yield "v_max", {**car, "v_max": car["v_max"] * k, "v0": car["v0"] * k}
    # From rest, gentle braking means never moving, which nobody would call ordinary.
    for v0 in np.linspace(car["v_max"] / SPREAD, car["v_max"], points):
        yield "v0", {**car, "v0": v0}


def small_sample_gains(reds: Array, car: Car, size: int, most_fits: int) -> list[Gain]:
    """Gains on the later half of the reds, for plans fitted on runs of `size` earlier ones.

    The runs do not overlap. At most `most_fits` are taken, evenly spread.
    """
    earlier, later = samples(reds).get(HELD_OUT, (reds[:0], reds))
    count = len(earlier) // size
    starts = size * np.linspace(0, count - 1, min(count, most_fits)).round().astype(int)
    return [gain(earlier[i : i + size], later, car) for i in starts]


def span(values: Collection[float], decimals: int) -> str:
    """The least and the greatest value, or one if they look the same."""
    return " to ".join(dict.fromkeys(f"{x:z.{decimals}f}" for x in (min(values), max(values))))
