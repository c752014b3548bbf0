"""The result of a comparison, for programs and for people."""

from dataclasses import asdict, dataclass
from typing import Any

from stopline.facts import HasFacts


@dataclass(frozen=True)
class Comparison(HasFacts):
    """The differences between two solutions.

    Attributes
    ----------
    velocity_error, velocity_error_l2 : float
        Greatest and root-mean-square difference in speed while either car moves, over v_max.
        Times at which other speeds are as good, as in a gap of the law, are left out.
    velocity_tolerance : float
        What the solutions promise together: `tol`, or on a fixed grid (α + β) h / v_max.
    delay_error : float
        First expected delay minus second, in seconds.
    same_pattern : bool
        Whether the patterns are equal, down to the shortest phase.
    switch_time_error : float or None
        Greatest difference between switch times, if the patterns are equal.
    switch_velocity_error : float or None
        Absolute difference in v_c, if both have one.
    disagreements : tuple of str
        Each difference that the solutions' accuracy does not explain.
    inconclusive_reason : str or None
        Why finding no such difference proves little here.
    """

    velocity_error: float
    velocity_error_l2: float
    velocity_tolerance: float
    delay_error: float
    same_pattern: bool
    switch_time_error: float | None
    switch_velocity_error: float | None
    disagreements: tuple[str, ...]
    inconclusive_reason: str | None = None

    @property
    def agrees(self) -> bool:
        """Whether speeds, delays and every phase that the grid resolves agree."""
        return not self.disagreements

    @property
    def inconclusive(self) -> bool:
        """Whether agreement proves little, as on a grid that is too coarse to tell."""
        return self.inconclusive_reason is not None

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.inconclusive:
            return f"inconclusive: {self.inconclusive_reason}"
        return "the two agree" if self.agrees else "the two DISAGREE"

    def facts(self) -> dict[str, str]:
        """The verdict and the differences, for people."""
        allowed = f"at most {self.velocity_tolerance:.2e} is allowed"
        errors = {
            "Delay error": self.delay_error,
            "Switch time error": self.switch_time_error,
            "Switch velocity error": self.switch_velocity_error,
        }
        return {
            "Verdict": "\n".join([self.verdict, *self.disagreements]),
            "Velocity error": f"{self.velocity_error:.2e} of v_max ({allowed})",
            **{name: f"{error:.2e}" for name, error in errors.items() if error is not None},
            "Same pattern": "yes" if self.same_pattern else "no",
        }

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data for JSON."""
        verdict = {"agrees": self.agrees, "inconclusive": self.inconclusive}
        return asdict(self) | {"disagreements": list(self.disagreements)} | verdict
