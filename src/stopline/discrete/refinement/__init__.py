"""Refine a grid until its errors are within `tol`. See "9. Refine" in docs/method.md.

`loop` repeats: solve, estimate, mark, refine. `decisions` says what each grid calls for, and
`marks` where the nodes for that go.
"""

from stopline.discrete.refinement.loop import UNRESOLVED, solve_to_tolerance

__all__ = ["UNRESOLVED", "solve_to_tolerance"]
