"""One interface to SciPy's classic distributions, its newer objects and its kernel estimates."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stopline.errors import InvalidProblem, StoplineError
from stopline.laws.scipy_spec import EXAMPLE, parameter_names
from stopline.quantities.checks import Array
from stopline.runtime.silence import warnings_ignored

# A label lists this many values of a parameter at most.
LISTED = 4
# What a few roundings in single precision do to a sum of probabilities.
SINGLE_ERROR = 1e-6


def is_distribution(candidate: object) -> bool:
    """Whether `candidate` is meant as a distribution, and not as a sample."""
    return any(hasattr(type(candidate), name) for name in ("support", "cdf", "integrate_box_1d"))


@dataclass(frozen=True)
class Distribution:
    """A SciPy distribution with its parameters fixed, whose support runs from `start` to `end`.

    If it is `cut`, the probability after `end` is left out, and the rest is not normalised.
    """

    scipy: Any
    name: str
    start: float
    end: float
    cut: bool = False

    @classmethod
    def of(cls, dist: Any) -> "Distribution":
        """Check what a user gave as a distribution."""
        from scipy import stats

        if isinstance(dist, stats.gaussian_kde):
            if dist.d != 1:
                raise InvalidProblem(f"a gaussian_kde of times has one dimension, not {dist.d}")
            return cls(dist, f"gaussian_kde of {dist.n:,} values", -math.inf, math.inf)
        if isinstance(dist, stats.rv_continuous | stats.rv_discrete):
            if dist.numargs:
                raise InvalidProblem(f"give {dist.name} its parameters, as in {EXAMPLE}")
            dist = dist()
        if isinstance(dist, type) or not (hasattr(dist, "support") and hasattr(dist, "cdf")):
            raise InvalidProblem(
                f"expected a SciPy distribution with its parameters, such as scipy.stats.{EXAMPLE}"
                f", not {dist.__name__ if isinstance(dist, type) else type(dist).__name__}"
            )
        name = _name(dist)
        if hasattr(dist, "dist"):
            dist = _in_double_precision(dist)
        start, end = _quietly(name, dist.support)
        if np.ndim(start):
            raise InvalidProblem("the distribution's parameters must be numbers, not arrays")
        if not start <= end or start == math.inf or end == -math.inf:
            raise InvalidProblem(f"the parameters of {name} are outside the range SciPy allows")
        return cls(dist, name, float(start), float(end))

    def until(self, q: float) -> "Distribution":
        """This distribution, cut at `q` unless it is a finite list that can be taken whole."""
        if q >= self.end or self.is_kernel_estimate or hasattr(self.family, "xk"):
            return self
        short = replace(self, name=f"{self.name} until {q:g}", end=q, cut=True)
        if not short.total > 0:
            raise InvalidProblem(
                f"{self.name} has no probability up to {q:g}: give a later end q (--until)"
            )
        return short

    @property
    def total(self) -> float:
        """P(Y ≤ end)."""
        return float(self.cdf(self.end)) if self.cut else 1.0

    @cached_property
    def rounding(self) -> float:
        """How far off its probabilities may be because SciPy holds it in single precision."""
        if self.is_kernel_estimate:
            single = False
        elif self.family is not None:
            single = _is_single(getattr(self.family, "pk", None))
        else:  # only its repr shows the parameters inside a truncated or transformed object
            single = re.search(r"float(16|32)", repr(self.scipy)) is not None
        return SINGLE_ERROR if single else 0.0

    @property
    def family(self) -> Any:
        """The family of a classic distribution, or None."""
        return getattr(self.scipy, "dist", None)

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters of a classic distribution, by name."""
        return _parameters(self.scipy) if self.family is not None else {}

    @cached_property
    def is_discrete(self) -> bool:
        if not hasattr(self.scipy, "pdf"):
            return True
        if not hasattr(self.scipy, "pmf"):
            return False
        # The newer objects have both. A discrete one's pdf is infinite at each of its values, which
        # are whole numbers, and zero between them.
        median = np.round(_quietly(self.name, self.scipy.median))
        at_median, beside_it = self.call("pdf", median + np.array([0.0, 0.5]))
        return bool(at_median == math.inf and beside_it == 0)

    @property
    def is_kernel_estimate(self) -> bool:
        return hasattr(self.scipy, "integrate_box_1d")

    def lacks(self, *methods: str) -> bool:
        """Whether a classic family defines none of these, so that SciPy has to derive them.

        `methods` are those that SciPy's manual tells a subclass to define, such as ``_pdf``.
        """
        from scipy import stats

        family = type(self.family)
        return issubclass(family, stats.rv_continuous) and all(
            getattr(family, name) is getattr(stats.rv_continuous, name) for name in methods
        )

    def call(self, method: str, t: ArrayLike) -> Array:
        """One of the distribution's functions, at these times."""
        return np.asarray(_quietly(self.name, getattr(self.scipy, method), t), dtype=float)

    def cdf(self, t: ArrayLike) -> Array:
        """P(Y ≤ t)."""
        if self.is_kernel_estimate:
            return np.vectorize(self.scipy.integrate_box_1d, otypes=[float])(-math.inf, t)
        return self.call("cdf", t)

    def survival(self, t: ArrayLike) -> Array:
        """P(t < Y ≤ end), as accurately as the distribution has it."""
        if self.cut:
            return np.maximum(self.total - self.cdf(t), 0.0)
        method = next((name for name in ("sf", "ccdf") if hasattr(self.scipy, name)), None)
        return self.call(method, t) if method else 1 - self.cdf(t)

    @property
    def corners(self) -> list[float]:
        """The positive times at which the distribution, or a part of a mixture, starts or ends."""
        parts = getattr(self.scipy, "components", [])
        ends = [self.start, *(float(end) for part in parts for end in part.support())]
        return [end for end in ends if 0 < end < self.end]

    @property
    def is_histogram(self) -> bool:
        return _is_histogram(self.family)


def _in_double_precision(dist: Any) -> Any:
    """A classic distribution, made again if any of its parameters has less precision."""
    given = _parameters(dist)
    if not any(map(_is_single, given.values())):
        return dist
    return dist.dist(**{key: np.asarray(value, float)[()] for key, value in given.items()})


def _is_single(value: Any) -> bool:
    """Whether a number or an array is held in less than double precision."""
    return getattr(value, "dtype", None) in (np.float16, np.float32)


def _is_histogram(family: Any) -> bool:
    from scipy import stats

    return isinstance(family, stats.rv_histogram)


def _quietly(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    with np.errstate(all="ignore"), warnings_ignored():
        try:
            return function(*arguments)
        except StoplineError:
            raise
        except Exception as error:  # a user's subclass can fail in any way
            raise InvalidProblem(
                f"the {function.__name__} of {name} fails with {type(error).__name__}: {error}"
            ) from error


def _name(dist: Any) -> str:
    if hasattr(dist, "components"):
        return f"mixture of {len(dist.components)} distributions"
    if not hasattr(dist, "dist"):
        return re.sub(r"\.0\b", "", " ".join(str(dist).split()))
    given = ", ".join(f"{key}={_text(value)}" for key, value in _parameters(dist).items())
    if hasattr(dist.dist, "xk"):
        return f"a distribution on {len(dist.dist.xk):,} values"
    if _is_histogram(dist.dist):
        start, end = dist.support()
        return f"histogram from {_text(start)} to {_text(end)}"
    return f"{dist.dist.name}({given})"


def _text(value: Any) -> str:
    if not np.ndim(value):
        return f"{float(value):g}"
    if np.size(value) > LISTED:
        return f"[{np.size(value):,} values]"
    return f"[{', '.join(map(_text, np.ravel(value)))}]"


def _parameters(dist: Any) -> dict[str, Any]:
    names = parameter_names(dist.dist)[1]
    given = dict(zip(names, dist.args, strict=False)) | dist.kwds
    for name, value in given.items():
        if np.asarray(value).dtype.kind not in "biuf" and not hasattr(value, "as_integer_ratio"):
            raise InvalidProblem(
                f"SciPy takes plain numbers, so give {name} as one (in seconds, if it is a time), "
                f"not as {value!r}"
            )
    return {name: given[name] for name in names if name in given}
