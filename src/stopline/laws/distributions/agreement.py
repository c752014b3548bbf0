"""Checking a law against the distribution that it was built from."""

import numpy as np

from stopline.errors import InvalidProblem
from stopline.laws.builtin import Discrete
from stopline.laws.distributions.adapter import Distribution
from stopline.quantities.checks import Array

# Missing probability is looked for until less than this is left.
WHOLE = 1e-9
# If no more than this is still missing then, it may be SciPy's own error.
UNACCOUNTED = 1e-8
# Up to this much may lie below zero, or be the error of a cdf.
CDF_ERROR = 1e-6
# Some of SciPy's cdfs are only this good. A law that has all its mass may differ so much from one.
ROUGH_CDF = 1e-4
# The levels of survival at whose times a law is compared.
LEVELS = np.concatenate([[1 - 1e-7, 1 - 1e-4], np.linspace(0.99, 0.01, 21), [1e-4, 1e-7]])
# Less than this is lost in the rounding of the total, as for a normal law far from zero.
NO_MASS = 1e-16


class Disagreement(InvalidProblem):
    """A distribution's pdf or pmf does not add up to its cdf."""


def negative_mass(dist: Distribution) -> float:
    """P(Y < 0)."""
    if dist.start >= 0:
        return 0.0
    # With a shift, SciPy's rounding would take a value of exactly 0 for one just below it.
    return float(dist.cdf(-1e-9 if dist.is_discrete else np.nextafter(0, -1)))


def negative_tail_notes(dist: Distribution, *, harmless: bool = False) -> tuple[str, ...]:
    """The note on cutting off negative times. Unless that is `harmless`, only few may be cut."""
    below = negative_mass(dist) / dist.total
    fact = f"{dist.name} gives negative times a probability of {below:.3g}"
    if below <= CDF_ERROR or (harmless and below < 1):
        return (f"{fact}, which was cut off.",) if below > NO_MASS else ()
    if dist.is_kernel_estimate:
        raise InvalidProblem(
            f"{fact}. Use a smaller bw_method, or from_red_times(reds, smooth="
            f"{np.sqrt(dist.scipy.covariance.item()):.3g}), which cuts the kernels off at 0"
        )
    cut = (
        "list its values from 0 on in Discrete(times, weights)"
        if dist.is_discrete
        else "cut it off at 0 with truncnorm or scipy.stats.truncate(dist, lb=0)"
    )
    raise InvalidProblem(f"{fact}. Shift it with loc, or {cut}")


def with_some_wait(law: Discrete) -> Discrete:
    """A distribution's atoms. Raises if the only one is at 0, which is probably a mistake."""
    if law.q == 0:
        raise InvalidProblem("there is no time above zero: the light is green already")
    return law


def require_whole(dist: Distribution, found: float, expected: float) -> None:
    """Raise if the probability that was found is not all there is."""
    if not abs(found - expected) <= max(UNACCOUNTED, dist.rounding) * expected:
        raise Disagreement(
            f"the probabilities of {dist.name} add up to {found / expected:.9g}, not to 1, and its "
            "cdf has no jump that explains it. To normalise them, use from_density or Discrete"
        )


def compare(name: str, t: Array, ours: Array, theirs: Array) -> tuple[str, ...]:
    """Raise if two survival functions differ at the times `t`. A small difference gets a note."""
    differences = np.nan_to_num(np.abs(ours - theirs), nan=np.inf)
    worst = int(differences.argmax())
    if differences[worst] > ROUGH_CDF:
        raise Disagreement(
            f"{name} disagrees with itself: its cdf is {1 - theirs[worst]:.6g} at t = "
            f"{t[worst]:.6g}, where its pdf or pmf adds up to {1 - ours[worst]:.6g}"
        )
    if differences[worst] > CDF_ERROR:
        return (f"The cdf of {name} differs from this law's by up to {differences[worst]:.1e}.",)
    return ()


def capped_note(dist: Distribution, mass: float) -> str:
    """For a cdf that jumps only because SciPy sets it to 1 at the end of the support."""
    return (
        f"The probabilities of {dist.name} add up to {1 - mass:.6g}. Its cdf puts the other "
        f"{mass:.6g} at t = {dist.end:g}, and so does this law."
    )
