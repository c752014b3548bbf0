"""Our own solvers of the QP. They are exact, compiled by Numba, and as a rule take linear time.

Each is a module with a function `run`, from a `QP` to an `Answer`. For one price ν of distance,
each finds the best speeds in one pass. `dual_search.py` then finds the ν that meets the distance.
"""
