"""What `beside` can name: stopline's solvers, and the baselines."""

from collections.abc import Iterable
from functools import partial

from stopline.errors import InvalidProblem
from stopline.feedback import baselines, optimal_policy
from stopline.solving import solve
from stopline.studies.suite.catalogue import DT
from stopline.studies.suite.entrant import Solver
from stopline.trajectory import late_braking

SOLVERS = ("auto", "chain", "pava", "exact")
# Late braking is a plan. The others return policies, which are driven as anyone's are.
BASELINES: dict[str, Solver] = {
    "late_braking": late_braking,
    "constant": partial(baselines.constant, dt=DT),
    "idm": partial(baselines.idm, dt=DT),
    "mpc": partial(baselines.mpc, dt=DT),
    "optimal_policy": partial(optimal_policy, dt=DT),
}
ALL_BASELINES = "baselines"


def own_entrants(beside: str | Iterable[str]) -> dict[str, Solver]:
    """The entrants that these words name, under the names that their rows get."""
    several = isinstance(beside, Iterable) and not isinstance(beside, str)
    words: list[object] = list(beside) if several else [beside]
    entrants: dict[str, Solver] = {}
    for word in words:
        entrants |= _named_by(word)
    return entrants


def _named_by(word: object) -> dict[str, Solver]:
    if word in SOLVERS:
        return {f"stopline {word}": partial(solve, solver=str(word))}
    named = {
        f"baseline {name}": baseline
        for name, baseline in BASELINES.items()
        if word in (name, ALL_BASELINES)
    }
    if not named:
        raise InvalidProblem(
            f"beside takes the solvers {', '.join(SOLVERS)}; the baselines {', '.join(BASELINES)}; "
            f"or {ALL_BASELINES} for all of those, and not {word!r}"
        )
    return named
