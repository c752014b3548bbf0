"""Cars beyond the paper's, by sequential quadratic programming (SQP) on splines.

docs/method.md has the method, under "Cars beyond the paper's". From the top down:

- `solve` turns a problem into a `Solution`, and `without_qp` does so if there is no choice to make.
- `refinement` solves on finer and finer grids. `multistart` and `lattice` give its first plans,
  `grids` its first grid, and `marking` each later one.
- `sqp` finds the optimum on one grid. `spline` has its unknowns, `cost` its objective, and
  `subproblem` the QP of each step. `capped_law` keeps a far light within a solver's range.
- `switch` locates the last switch to full braking between the nodes.
"""

from stopline.model.cars.solve import solve_further_car

__all__ = ["solve_further_car"]
