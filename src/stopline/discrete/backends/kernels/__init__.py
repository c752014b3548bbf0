"""Our own solvers of the QP, which are exact, take linear time, and are compiled by Numba.

Each is a module with a function `run`, from a `QP` to an `Answer`. For one price ν of distance,
each finds the best speeds in one pass. `dual_search.py` then finds the ν that meets the distance.
"""
