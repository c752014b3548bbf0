"""The ladder of targets, and the share of it that an answer reaches, which is its score."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stopline.quantities.checks import Array

# The targets on the regret over v_max / 2α, the delay of a standing start. Below the last one is
# the error of scoring a function. Regret is quadratic in the speed's error, so the targets on that
# are the square roots of these.
TARGETS = np.logspace(0, -8, 17)


def reached(row: Mapping[str, Any]) -> Array:
    """For each rung of `TARGETS`, the share of its one or two targets that a row reaches."""
    if not row["legal"]:
        return np.zeros(len(TARGETS))
    met = [row["relative_regret"] <= TARGETS]
    if row["velocity_error"] is not None:
        met.append(row["velocity_error"] ** 2 <= TARGETS)
    return np.mean(met, axis=0)
