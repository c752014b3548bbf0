"""Cars beyond the paper's, by sequential quadratic programming (SQP) on splines.

docs/method.md has the method, under "Cars beyond the paper's". From the top down:

- `solve` turns a problem into a `Solution`, and `without_qp` does so if there is no choice to make.
- `refinement` solves on finer and finer grids. `multistart` and `lattice` give its first plans,
  `grids` its first grid, and `marking` each later one.
- `sqp` finds the optimum on one grid. `spline` has its unknowns, `cost` its objective, and
  `subproblem` the QP of each step. `capped_law` keeps a far light within a solver's range.
- `switch` locates the last switch to full braking between the nodes.

`p.speeding` is the car's quickest way to v_max, and `p.stopping` its quickest way to rest. Both are
in `problem/kinematics.py`, and have these terms:

- `fade` is the slope of the limit in speed. The car may accelerate at α − speeding.fade · v, and
  brake at β + stopping.fade · v.
- `lag` is the distance lost on the way to v_max, which is D, or the length of the stop.
- `corners` are the times at which that way changes from one limit to another.
- A *ramp* is a stretch at the jerk limit.
"""

from stopline.model.cars.solve import solve_further_car

__all__ = ["solve_further_car"]
