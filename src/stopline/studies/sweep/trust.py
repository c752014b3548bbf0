"""Which stored results still hold."""

import math
from collections import defaultdict

from stopline.studies.sweep.points import Grid, LawCase, Row

# The laws that come from our reading of a user's file or text, which a release may correct.
INTERPRETED = {"red_times", "density_table", "scipy", "density"}
# Fitting one law again, on another machine, changes its values by less than this.
SAME_LAW = 1e-10
# A law is doubted after this many of its points are solved again to another result.
MOST_DIFFERENT = 2
# Points with no delay say little about their law. It is trusted once this many of them agree.
MOST_CHECKS = 8
# Allowed distance between the old and new bounds on one delay, as a share of the law's mean.
SAME_DELAY = 1e-6


def is_final(grid: Grid, point: int, result: Row) -> bool:
    """Whether a stored point is known to owe nothing to a fault of the machine.

    Releases before 0.3.0 did not record that. So their failures are tried again, and their
    refusals, which take no time, are checked: a worker may have lacked the solver.
    """
    if "transient" in result or result["status"] in ("ok", "infeasible"):
        return True
    if result["status"] != "invalid":
        return False
    _, result_now = grid.solve(point)
    return bool(result_now["status"] == "invalid")


def stamp(case: LawCase) -> Row:
    """What a stored result holds, to show how its law was read."""
    if not (case.source and INTERPRETED & case.source.keys()):
        return {}
    return {"law_mean": case.law.mean if case.law else 0.0}


def outdated(grid: Grid, results: dict[int, Row]) -> list[int]:
    """The stored points whose law was read otherwise than it is now.

    A journal knows a file by its bytes, which release 0.1.0 sometimes misread. It left no stamp,
    so a few of its points are solved again to see whether the law was today's.
    """
    wrong = []
    unstamped = defaultdict(list)
    for point, result in results.items():
        case, _ = grid.at(point)
        mean_now = stamp(case).get("law_mean")
        if mean_now is None:
            continue
        mean_then = result.get("law_mean")
        if not isinstance(mean_then, int | float):
            unstamped[case].append(point)
        elif not math.isclose(mean_then, mean_now, rel_tol=SAME_LAW):
            wrong.append(point)
    for points in unstamped.values():
        if not _confirmed(grid, {point: results[point] for point in points}):
            wrong += points
    return wrong


def _confirmed(grid: Grid, stored: dict[int, Row]) -> bool:
    """Whether the stored results of one law are those that it gives now."""

    def longest_delay_first(point: int) -> tuple[bool, float, float]:
        delay = stored[point].get("delay_lower", 0.0)
        return stored[point]["status"] != "ok", -delay, grid.at(point)[1]["distance"]

    same = different = 0
    for point in sorted(stored, key=longest_delay_first)[:MOST_CHECKS]:
        case, values = grid.at(point)
        old = stored[point]
        _, new = grid.solve(point)
        slack = SAME_DELAY * case.law.mean if case.law else 0.0
        if _agree(old, new, slack, fixed_grid=values["cells"] is not None):
            if old.get("delay_lower", 0.0) > slack:
                return True
            same += 1
        elif "failed" not in (old["status"], new["status"]):
            different += 1
            if different == MOST_DIFFERENT:
                break
    return same > 0 and not different


def _agree(old: Row, new: Row, slack: float, fixed_grid: bool) -> bool:
    """Whether two results of one point have one status, and delays that can be the same."""
    if old["status"] != "ok" or new["status"] != "ok":
        return bool(old["status"] == new["status"])
    lowers = [row.get("delay_lower", 0.0) for row in (old, new)]
    uppers = [row.get("delay_upper", 0.0) for row in (old, new)]
    if fixed_grid:  # a coarse grid has wide bounds, but gives the same plan each time
        return bool(max(uppers) <= min(uppers) + slack)
    return bool(max(lowers) <= min(uppers) + slack)
