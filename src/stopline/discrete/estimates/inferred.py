"""Errors that are inferred from the KKT residuals between the nodes, where no plan is located."""

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.corners import Located
from stopline.discrete.estimates.errors import Errors, chord_errors, narrowness
from stopline.discrete.grid import SLIVER, Breaks
from stopline.discrete.phases import ALPHA, BETA, EL, WEAK, GridSolution
from stopline.quantities.checks import Array, Indices, Mask

# The rows of what is sampled in each cell.
START, MIDDLE, END = range(3)


class Inferred(Errors):
    """The errors by the gradient between the nodes, the kinks, and the change from `coarser`.

    A kink is a corner that is not located. `kink` guesses the time of each cell's, or is NaN. The
    change counts where the density decides the speed, and if asked also `in_gaps` of the law.
    """

    def __init__(
        self, solution: GridSolution, located: Located | None, coarser: GridSolution, in_gaps: bool
    ) -> None:
        p, qp, line = solution.problem, solution.qp, solution.line
        self.solution, self.located, self.edges = solution, located, line.t
        t, v, law = line.t, line.v, p.law
        times = np.array([t[:-1], t[:-1] + line.widths / 2, Breaks.of(p).just_before(t[1:])])
        speeds = np.array([v[:-1], (v[:-1] + v[1:]) / 2, v[1:]])
        self._density, self._unit = law.density(times), qp.multiplier_unit / qp.speed_unit
        self._gradient = solution.gradient(times, speeds, self._density)
        # No two legal trajectories that meet at the nodes are further apart than this between them.
        self._room = (p.alpha + p.beta) * line.widths
        self._upper, self._lower = (
            at[:-1] & at[1:] for at in (solution.at_upper, solution.at_lower)
        )

        self.size, self.kink = self._on_arcs()
        self._add_kinks()
        decided = np.ones(len(t), bool)
        if not law.non_increasing:
            self._allow_for_gaps()
            self._add_peaks()
            decided[qp.first :], (_, gap) = qp.decisive, solution.strength
            decided[1:-1] |= gap[1:] & gap[:-1] & in_gaps
        change = np.abs(v - coarser.line.velocity(t)).max(where=decided, initial=0.0)
        speed = float(self.size.max() + change)
        self.speed = (speed + tolerances.STATIONARITY * p.top_speed) / p.v_max

    def _on_arcs(self) -> tuple[Array, Array]:
        """Each cell's error if it holds no corner, and the kinks at jumps of the density."""
        solution, gradient, upper, lower = self.solution, self._gradient, self._upper, self._lower
        p, line, kinds, runs = solution.problem, solution.line, solution.kinds, solution.runs
        least = solution.qp.flat if p.law.non_increasing else tolerances.DECISIVE
        curvature, width = np.maximum(self._density, self._unit * least), line.widths

        # On a singular arc, the gradient over the density is the error in speed.
        misses = np.abs(gradient) / curvature
        size = np.where(solution.free[:-1] & solution.free[1:], misses.max(axis=0), 0.0)
        # On a bound, only a gradient of the wrong sign is an error.
        wrong_sign = np.where(upper, gradient[MIDDLE] > 0, gradient[MIDDLE] < 0)
        size = np.minimum(np.where(upper | lower, misses[MIDDLE] * wrong_sign, size), self._room)
        # On a bang arc, the trapezoid rule's error in ∫ P dt shifts the whole arc.
        of_arc, lengths = runs.sums(width * curvature.sum(axis=0)) / 3, runs.sums(width)
        if p.law.non_increasing:  # a shift also moves its ends along a bound, against P there
            at_ends = np.abs(gradient[START, runs.starts]) + np.abs(gradient[END, runs.ends - 1])
            of_arc += at_ends / (min(p.alpha, p.beta) + p.beta)
        bulge = np.abs(gradient[MIDDLE] - (gradient[START] + gradient[END]) / 2)
        bulge *= narrowness(width, runs.spread(lengths / (runs.ends - runs.starts)))
        bang = (kinds == BETA) | ((kinds == ALPHA) & (~upper | (solution.costate > 0)))
        np.divide(bulge, runs.spread(of_arc / lengths), out=size, where=bang)

        # A free node on a jump of the density hides a short braking arc.
        jump = (kinds == EL) & (np.maximum(misses[START], misses[END]) > misses[MIDDLE])
        worse_end = np.where(misses[START] > misses[END], line.t[:-1], line.t[1:])
        return size, np.where(jump, worse_end, np.nan)

    def _add_kinks(self) -> None:
        """Raise the errors of the cells that hold or touch a kink, and guess its time."""
        solution, room, on_bound = self.solution, self._room, self._upper | self._lower
        p, line, singular = solution.problem, solution.line, solution.kinds == EL
        size, at = np.zeros(len(room)), np.zeros(len(room))
        # A kink on a node may be held there by the grid alone, unless it is a corner of a bound.
        nodes = solution.runs.starts[1:]
        corner = on_bound[nodes - 1] & on_bound[nodes]
        corner_time = np.where(solution.at_upper[nodes], p.time_to_v_max, p.v0 / p.beta)
        corner &= np.abs(line.t[nodes] - corner_time) <= SLIVER * corner_time
        nodes = nodes[~singular[nodes - 1] & ~singular[nodes] & ~corner]
        guess = self._where_costate_vanishes(nodes)
        for side in (nodes - 1, nodes):
            size[side], at[side] = room[side], guess
        touches = solution.at_upper | solution.at_lower
        if touches[-1] and not (singular[-1] or on_bound[-1]):
            size[-1], at[-1] = room[-1], line.t[-1]

        inside = singular & ~(solution.free[:-1] & solution.free[1:])
        inside[-1], touches[-1] = singular[-1], True
        cells = np.flatnonzero(inside)
        slopes = np.concatenate(([0.0], line.slopes, [0.0]))
        before, own, after = slopes[cells], slopes[cells + 1], slopes[cells + 2]
        seen = (np.abs(own - before) + np.abs(after - own)) * line.widths[cells]
        # Beside a bound or an end, whole phases can hide in one cell and leave its slope unchanged.
        size[cells] = np.where(touches[cells] | touches[cells + 1], room[cells], seen)
        # The lines through the two neighbours cross at this share of the cell.
        bend = before - after
        share = np.divide(own - after, bend, out=np.full(len(cells), 0.5), where=bend != 0)
        at[cells] = line.t[cells] + line.widths[cells] * share.clip(0.0, 1.0)
        for end in (0, -1):
            at[end] = line.t[end] if singular[end] else at[end]

        cells = np.flatnonzero(size)
        if p.law.non_increasing and solution.multiplier > 0:
            # A misplaced kink adds its gradient to an arc's ∫ P dt. Where that dwarfs μ, as above
            # a deep drop of the density, μ is wrong long before the speeds near the kink are.
            deciding = max(solution.multiplier - solution.qp.multiplier_offset, 1e-300)
            size[cells] *= np.clip(np.abs(self._gradient[:, cells]).max(axis=0) / deciding, 1, 1e12)
        self.kink[cells], self.size[cells] = at[cells], np.maximum(size[cells], self.size[cells])

    def _where_costate_vanishes(self, nodes: Indices) -> Array:
        """The true time of each kink that sits on a node, by p′ = P."""
        t, costate = self.edges, self.solution.costate
        cell = np.where(np.abs(costate[nodes]) > np.abs(costate[nodes - 1]), nodes, nodes - 1)
        with np.errstate(all="ignore"):
            guess = (t[cell] + t[cell + 1]) / 2 - costate[cell] / self._gradient[MIDDLE, cell]
        near = (costate[cell] != 0) & (t[nodes - 1] < guess) & (guess < t[nodes + 1])
        return np.where(near, guess, t[nodes])

    def _allow_for_gaps(self) -> None:
        """Set the errors where the density is faint."""
        qp, line, size, kink = self.solution.qp, self.solution.line, self.size, self.kink
        # With neither gradient nor density the speed is arbitrary, and so are its kinks.
        strength, gap = self.solution.strength
        weak = strength < WEAK
        size[np.convolve(weak & ~gap, [1, 1, 1])[1:-1] > 0] = 0.0
        # In a true gap it is not: it is an extreme, or the gentlest plan, which has no kinks.
        gentle = weak & gap
        size[gentle], kink[gentle] = chord_errors(line, weak)[gentle], np.nan
        # Where the density rises from nothing, the gentle plan runs on to the next node.
        for cells, end in (
            (np.flatnonzero(gentle[:-1] & ~gap[1:]) + 1, START),
            (np.flatnonzero(gentle[1:] & ~gap[:-1]), END),
        ):
            soft = cells[self._density[end, cells] < WEAK * qp.flat * self._unit]
            size[soft], kink[soft] = self._room[soft], line.t[soft + (end == END)]

    def _add_peaks(self) -> None:
        """Raise the errors beside each atom at which the cells could hide a peak of the speed."""
        solution, gradient, size, kink = self.solution, self._gradient, self.size, self.kink
        p, line, (times, masses) = solution.problem, solution.line, solution.problem.law.atoms
        inside = (times > 0) & (times <= line.t[-1])
        nodes = line.t.searchsorted(times[inside])
        drops = masses[inside] * (p.v_max - line.v[nodes]) * ~solution.at_upper[nodes]
        sides = (nodes - 1, END), (np.minimum(nodes, len(size) - 1), START)

        def reaches_atom(cells: Indices, end: int) -> Mask:
            """Whether the costate keeps its sign, and so a slope limit holds, right up to it."""
            mean, change = solution.costate[cells], gradient[end, cells] * line.widths[cells] / 2
            return mean * (mean + (change if end == END else -change)) > 0

        holding = [reaches_atom(*side) for side in sides]
        pinned = holding[0] & holding[1]
        for (cells, end), held in zip(sides, holding, strict=True):
            real = (nodes < len(size)) | (end == END)
            cells, at, holds = cells[real], line.t[nodes[real]], held[real]
            # A peak grows until the ∫ P dt under it equals the drop of the costate at the atom.
            cost = np.abs(gradient[end, cells]) * (1 / p.alpha + 1 / p.beta)
            peak = np.minimum(drops[real] / np.maximum(cost, 1e-300), self._room[cells]) * ~holds
            # Such a limit also shows that a kink on this node is the atom's, and not the grid's.
            size[cells[holds & pinned[real] & (kink[cells] == at)]] = 0.0
            worse = peak > size[cells]
            size[cells[worse]], kink[cells[worse]] = peak[worse], at[worse]
