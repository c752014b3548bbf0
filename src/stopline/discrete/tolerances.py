"""The tolerances and limits that decide what is a result. Speeds are shares of the top speed.

A threshold that only steers the work, and promises nothing, stands beside the code that uses it.
"""

# Default bound on max |v − v*| / v_max.
DEFAULT_TOL = 1e-4

# Most cells on a fixed grid, so that a mistyped number does not exhaust the memory. The solver
# chain has the limits of pava.
MOST_CELLS = {"cvxpy": 200_000, "pava": 2_000_000}
# Refinement solves several grids, so it gives up earlier.
MOST_REFINED_CELLS = {"cvxpy": 100_000, "pava": 1_000_000}
MOST_GRIDS = 60

# A divisor that may be zero is raised to this. Real densities go down to about 1e-280.
TINY = 1e-300
# Rounding of a speed that is a sum of steps along the grid, per unit of the sum.
SPEED_ROUNDING = 4e-15
# A verified answer is this close to the optimum of its QP: gradient over weight, block by block.
STATIONARITY = 1e-8
# So refinement aims no lower than this, and reports that a smaller `tol` is out of reach.
FINEST_TOL = 3e-8

# A density below this share of the QP's gradient does not fix the speed, as in a gap of the law.
FLAT = 1e-6
# A non-increasing density always fixes the speed; this only guards divisions against underflow.
FLAT_IF_UNIQUE = 1e-14
# Below this share the speed is as good as free, and the gentlest plan is chosen.
INDIFFERENT = 1e-9
# Outside the paper's assumptions, `tol` applies where gradient or density exceed this share.
DECISIVE = 1e-3
# Atoms after the horizon may hold this share of μ/α in all. Moving for them would pay only at a
# speed of about this share of v_max.
NEGLIGIBLE_ATOMS = 1e-9

# Share of `tol` for the error within a cell. The rest is for shifts of whole phases.
LOCAL_SHARE = 0.3
# Corners are located to this share of `tol`.
CORNER_SHARE = 0.02

# Refinement also closes the delay bounds to this share of `tol`, times the time that the car needs
# to reach v_max. At the default that is 1e-4 s for a car that needs 100 s.
BOUNDS_SHARE = 0.01
# Bounds that are closer than this share of that time are not worth more cells.
CLOSEST_BOUNDS = 1e-7
# For the sake of the bounds alone, a grid may grow by this factor, or to the first of these sizes
# if that is more. It never grows past the second.
GROWTH_FOR_BOUNDS = 10
CELLS_FOR_BOUNDS = (5000, 30_000)

# The duality gap's integrand has corners, which a Gauss rule integrates only roughly. So the
# result is widened by this factor. A test holds the rule's error to a quarter of that allowance.
DUALITY_GAP_ALLOWANCE = 1.1
# Relative error of the quadrature of a delay, whose integrand is smooth on every piece.
DELAY_ALLOWANCE = 1e-11
