"""The law of the remaining red, from the lengths of whole reds."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem
from stopline.laws.base import Law, described
from stopline.laws.builtin import Discrete
from stopline.laws.censoring import censored_flags, kaplan_meier
from stopline.laws.distributions.adapter import Distribution, is_distribution
from stopline.laws.distributions.agreement import Disagreement, negative_tail_notes
from stopline.laws.distributions.continuous import continuous_law
from stopline.laws.distributions.discrete import discrete_law
from stopline.laws.fitting.fitter import fit_law
from stopline.laws.fitting.mass_search import NoMean
from stopline.laws.fitting.user_function import UNCERTAIN
from stopline.laws.piecewise import Piecewise, residual_life
from stopline.laws.probing import ROUNDING
from stopline.laws.smoothing import blurred
from stopline.laws.tabulated import column
from stopline.quantities.checks import duration

# A study asks for many ages of the same reds, and the blur does not depend on the age.
_blurred = lru_cache(maxsize=16)(blurred)
SINGLE_ROUNDING = float(np.finfo(np.float32).eps)


def from_red_times(reds: Any, elapsed: Any = None, smooth: Any = None, censored: Any = None) -> Law:
    """The law of the remaining red, from the lengths Y of whole reds.

    Parameters
    ----------
    reds : array_like or distribution
        Observed lengths in seconds, or a SciPy distribution of them, continuous or discrete.
    elapsed : float, optional
        How long ago this red began: the wait is Y − elapsed, given Y > elapsed. Zero is a red
        that was seen to begin. Without it the driver arrives at a random moment of a red, as in
        the paper's renewal case, and the density is f(t) = P(Y > t) / E[Y].
    smooth : float, optional
        Blur each red by a normal kernel with this standard deviation, in seconds. With `elapsed`
        it keeps a plan from being tuned to the very lengths that were observed.
    censored : array_like of bool, optional
        True for each red that lasted at least as long as given, because only a part was seen. The
        law of Y is then the Kaplan–Meier estimate. If the longest red is censored, the reds that
        outlast it are taken to end at its length, and a note says so.

    Examples
    --------
    >>> from_red_times([20, 20, 40]).mean
    15.0
    >>> from_red_times([20, 20, 40], elapsed=25).mean
    15.0
    >>> round(from_red_times([30, 50], elapsed=10, smooth=2).mean, 9)
    30.0
    >>> from_red_times([20, 30, 40], elapsed=0, censored=[True, False, False]).mean
    35.0
    """
    age = None if elapsed is None else duration("elapsed", elapsed, or_zero=True)
    width = 0.0 if smooth is None else duration("smooth", smooth, or_zero=True)
    detail = ""
    if width:
        detail += f", smoothed by {width:g} s"
    if age is not None:
        detail += f", {age:g} s elapsed"

    if is_distribution(reds):
        if censored is not None:
            raise InvalidProblem("censored goes with observed reds, and not with a distribution")
        return _from_scipy(Distribution.of(reds), age, width, detail)

    if isinstance(reds, Mapping) or _is_value_counts(reds):
        raise InvalidProblem(
            "red times must list every red, but these look like counts by length. "
            "Pass numpy.repeat(lengths, counts)"
        )
    lengths = column("red times", reds)
    cut = censored_flags(censored, len(lengths))
    if not lengths.any():
        raise InvalidProblem("there is no red time above zero")
    if age and any(str(getattr(each, "dtype", "")) == "float32" for each in (reds, elapsed)):
        age = float(lengths[lengths <= age * (1 + SINGLE_ROUNDING)].max(initial=age))

    label = "1 red time" if len(lengths) == 1 else f"{len(lengths):,} red times"
    positive = lengths > 0
    notes: tuple[str, ...] = ()
    if cut.any():
        label += f", {cut.sum():,} censored"
        whole, notes = kaplan_meier(lengths[positive], cut[positive])
    else:
        whole = Discrete(*np.unique(lengths[positive], return_counts=True))
    _require_younger(age, whole.q)
    law = _remaining(_blurred(whole, width) if width else whole, age, label + detail)
    return described(law, observed=True, notes=law.notes + notes)


def _from_scipy(dist: Distribution, age: float | None, width: float, detail: str) -> Law:
    # Given the age, it does not matter how likely it was to get there.
    notes = negative_tail_notes(dist, harmless=age is not None and not width)
    try:
        law = _from_distribution(dist, age, width, f"red times from {dist.name}{detail}")
    except NoMean as error:
        raise InvalidProblem(
            f"whole reds need a finite mean and variance. For the remaining time of "
            f"{dist.name}, {error.args[0]}. End the distribution with scipy.stats.truncate"
        ) from None
    return described(law, notes=notes + law.notes, observed=dist.is_kernel_estimate)


def _is_value_counts(reds: Any) -> bool:
    """pandas gives these names to a tally, whose lengths are then its index and not its values."""
    return getattr(reds, "ndim", 0) == 1 and getattr(reds, "name", None) in ("count", "proportion")


def _require_younger(age: float | None, longest: float) -> None:
    if age is not None and age >= longest * (1 - ROUNDING):
        raise InvalidProblem(
            f"elapsed = {age:g} s, but the longest red is {longest:g} s, so these reds say nothing "
            "about one so old. Check the age and its unit, or give longer reds"
        )


def _remaining(whole: Law, age: float | None, label: str) -> Law:
    """What is left of a red from `whole`, at this age or at a random moment."""
    if age is not None:
        return described(whole.after(age), label=label, waited=0.0)
    if isinstance(whole, Piecewise):
        end = whole.resolved_until
        tail_is_thin = whole._power > 3 and end**2 * whole.survival(end) < UNCERTAIN * whole.mean**2
        if tail_is_thin or isinstance(whole, Discrete):  # whose values were listed for this moment
            return residual_life(whole, label)
    raise InvalidProblem(f"whole reds need a finite mean and variance, which {whole} seems to lack")


def _from_distribution(dist: Distribution, age: float | None, width: float, label: str) -> Law:
    _require_younger(age, dist.end)
    whole: Law
    if dist.is_discrete:
        whole = discrete_law(dist, moment=2 if age is None else 1)
    elif age is None and not width:
        return _at_a_random_moment(dist, label)
    else:
        try:
            whole = continuous_law(dist)
        except InvalidProblem as error:
            if width or not age or isinstance(error, Disagreement):
                raise
            whole = continuous_law(dist, since=age)  # the density may be unbounded before that
    _require_younger(age, whole.q)
    return _remaining(blurred(whole, width) if width else whole, age, label)


def _at_a_random_moment(dist: Distribution, label: str) -> Law:
    """The law with a density proportional to P(Y > t), for a continuous distribution of Y."""
    # SciPy often gets P(Y > t) slowly, or as 1 − cdf, which loses the tail. Integrating the
    # density is better, if that is bounded and its second moment lies within the panels.
    if not dist.lacks("_pdf", "_logpdf"):
        try:
            whole = continuous_law(dist)
            if len(whole.atoms[0]):
                law = fit_law(whole.survival, whole.q, whole.breakpoints, label, falls=True)
                return described(law, notes=whole.notes)
            return _remaining(whole, None, label)
        except Disagreement:
            raise
        except InvalidProblem:
            pass
    survival = dist.scipy.sf if hasattr(dist.scipy, "sf") else dist.scipy.ccdf
    return fit_law(survival, dist.end, dist.corners, label, falls=True)
