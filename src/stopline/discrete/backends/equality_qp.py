"""The QP with some slope limits held as equalities, which is one step of polishing.

The limits that are held join the nodes into blocks. A block moves up and down as one, so it has one
unknown, its *height*, and it is either on a bound or stationary: Σ w P = 0 over its nodes. See
"4. Solve" in docs/method.md.

Throughout, `active` is 1 on cells at the α limit, −1 on those at the β limit, and else 0.
"""

from typing import NamedTuple

import numpy as np

from stopline.discrete.grid import Runs
from stopline.discrete.qp import QP
from stopline.discrete.tolerances import TINY
from stopline.discrete.verify import GRADIENT_ROUNDING
from stopline.quantities.checks import Array, Mask

# Rounding of a running sum along the whole grid in extended precision, relative to its terms.
RUNNING_SUM_ROUNDING = 16 * np.finfo(np.longdouble).eps


class Heights(NamedTuple):
    """Each block's height as a function of ν: ``intercept − ν · rate``, clipped to its bounds."""

    intercept: Array
    rate: Array
    lower: Array
    upper: Array
    nu_leaves_upper: Array
    nu_hits_lower: Array

    @classmethod
    def of(cls, intercept: Array, rate: Array, lower: Array, upper: Array) -> "Heights":
        """With the two values of ν between which each block is off its bounds."""
        divisor = np.where(rate, rate, np.inf)  # the fixed first node alone has no rate
        leaves_upper = (intercept - upper) / divisor
        # Rounding may not make the two one, or the search could not tell which bound holds there.
        hits_lower = np.maximum((intercept - lower) / divisor, np.nextafter(leaves_upper, np.inf))
        return cls(intercept, rate, lower, upper, leaves_upper, hits_lower)

    def at(self, nu: float) -> Array:
        """The heights for one price of distance."""
        # A block of low weight magnifies the rounding of ν, so ν itself says if it is on a bound.
        free = (self.intercept - nu * self.rate).clip(self.lower, self.upper)
        heights = np.where(nu >= self.nu_hits_lower, self.lower, free)
        return np.where(nu <= self.nu_leaves_upper, self.upper, heights)

    def breakpoints(self) -> Array:
        """Rising values of ν, from 0 to beyond the last, between which all heights are linear."""
        nus = np.append(self.nu_hits_lower, self.nu_leaves_upper)
        beyond = 2 * nus.max(initial=0) + 1
        return np.sort(np.append(nus[nus > 0], [0, beyond]))


class EqualityQP:
    """The QP with the `active` slope limits as equalities, and without the other slope limits.

    Nodes with no weight have a proximal term, centred on the speeds `centre`.
    """

    def __init__(self, qp: QP, active: Array, centre: Array) -> None:
        self._qp = qp
        self._active = active
        self._centre = centre
        self._blocks = Runs(active != 0)
        # A node's speed is its block's height, plus its shape: the steps since the block began.
        steps = np.where(active > 0, qp.rise, qp.fall) * active
        self._shape = self._blocks.running(np.append(0.0, steps)).astype(float)
        self._measure = self._blocks.sums(qp.measure)
        self._heights = self._stationary_heights()

    def at(self, nu: float) -> Array:
        """The stationary speeds for a given price of distance, whatever distance they cover."""
        return self._speeds(self._heights.at(nu))

    def solve(self) -> tuple[Array, float]:
        """The stationary speeds that cover the QP's distance, if these blocks can, and their ν.

        Heights are piecewise linear in ν, so a search of the breakpoints and a secant step do it.
        """
        distance = self._qp.distance - float(self._qp.measure @ self._shape)
        nus = self._heights.breakpoints()
        below = 0
        above = len(nus) - 1
        while above - below > 1:
            middle = (below + above) // 2
            if self._measure @ self._heights.at(nus[middle]) > distance:
                below = middle
            else:
                above = middle

        far = self._heights.at(nus[below])
        short = self._heights.at(nus[above])
        overrun = self._measure @ far - distance
        span = self._measure @ (far - short)
        if span > 0:
            share = min(max(float(overrun / span), 0.0), 1.0)
        else:  # bounds hold every block
            share = 1.0 if overrun > 0 else 0.0
        nu = nus[below] + share * (nus[above] - nus[below])
        return self._speeds(far + share * (short - far)), float(nu)

    def multipliers(self, x: Array, nu: float) -> tuple[Array, Array]:
        """Those of the active limits at stationary speeds, and the size of their rounding.

        A limit's multiplier is the gradient summed from the start of its block. The sums are in
        extended precision, so that a block's end of low weight keeps its small multiplier.
        """
        qp = self._qp
        blocks = self._blocks
        in_a_block = blocks.spread(blocks.ends - blocks.starts > 1)
        gradient = qp.gradient(x, nu) + qp.proximal_weights * (x - self._centre)
        sums = blocks.running(np.where(in_a_block, gradient, 0.0))
        sizes = blocks.running(np.where(in_a_block, qp.gradient_size(x, nu), 0.0))
        net_gradient = blocks.spread(sums[blocks.ends - 1])
        block_sizes = sizes[blocks.ends - 1]

        # From the node that bears the block's net gradient on, sum from the block's end instead.
        from_end = self._from_the_bearing_node_on(x, net_gradient)
        sums = np.where(from_end, sums - net_gradient, sums)
        sizes = np.where(from_end, blocks.spread(block_sizes) - sizes, sizes)
        multipliers = np.where(self._active != 0, sums[:-1], 0.0)
        noise = GRADIENT_ROUNDING * sizes[:-1] + RUNNING_SUM_ROUNDING * block_sizes.sum()
        return multipliers.astype(float), noise.astype(float)

    def _from_the_bearing_node_on(self, x: Array, net_gradient: np.ndarray) -> Mask:
        """In each block, the node that bears the net gradient, and those after it.

        If a bound holds the block, that is the node on the bound. A free block's net gradient is
        only rounding, which is left at its node of greatest weight.
        """
        qp = self._qp
        blocks = self._blocks
        slack = np.where(net_gradient < 0, qp.high - x, x - qp.low)
        slack[0] = -1.0  # the first speed is fixed, which holds it before any bound does
        is_held = blocks.spread(blocks.least(slack)) <= qp.rounding
        rank = np.where(is_held, slack, -qp.weight)
        candidates = np.flatnonzero(rank == blocks.spread(blocks.least(rank)))
        bearing = candidates[np.searchsorted(candidates, blocks.starts)]
        return np.arange(len(x)) >= blocks.spread(bearing)

    def _stationary_heights(self) -> Heights:
        qp = self._qp
        blocks = self._blocks
        shape = self._shape
        weight = np.maximum(blocks.sums(qp.weight + qp.proximal_weights), TINY)
        descent = qp.proximal_weights * (self._centre - shape) - qp.gradient(shape, 0.0)
        lower = -blocks.least(shape - qp.low)
        upper = blocks.least(qp.high - shape)
        lower[0] = upper[0] = qp.high[0]
        # For a block too tall for the bounds, the two are the wrong way round. Its speeds are
        # clipped, which makes the limits at its ends slack.
        return Heights.of(
            intercept=blocks.sums(descent) / weight,
            rate=self._measure / weight,
            lower=np.minimum(lower, upper),
            upper=np.maximum(lower, upper),
        )

    def _speeds(self, heights: Array) -> Array:
        return (self._blocks.spread(heights) + self._shape).clip(self._qp.low, self._qp.high)
