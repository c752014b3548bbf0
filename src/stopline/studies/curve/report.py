"""A switching curve and its check, as the one record that ``stopline curve`` writes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from stopline.advice.words import switch_text
from stopline.display.records import Page, Table
from stopline.display.units import PLAIN, Units
from stopline.studies.curve.check import Landing, outcome_of
from stopline.studies.curve.record import SwitchingCurve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OUTCOME_WORDS = {
    "on_curve": "on the curve",
    "missed": "OFF THE CURVE",
    "no_switch": "no switch",
    "at_a_bound": "too near rest or v_max to tell",
    "after_until": "later than the curve was traced",
    "not_solved": "not solved",
}


@dataclass(frozen=True)
class CheckedCurve:
    """A `curve`, and where the QP's plans landed."""

    curve: SwitchingCurve
    landings: list[Landing]

    @property
    def outcome(self) -> str:
        return outcome_of(self.curve, self.landings)

    def summary(self) -> str:
        """The outcome of the check in words."""
        solved = [landing for landing in self.landings if landing.plan is not None]
        compared = [landing for landing in solved if landing.miss is not None]
        missed = [landing for landing in compared if landing.outcome == "missed"]
        if missed:
            return f"{len(missed)} of the QP's {len(compared)} switches lie off the curve"
        if self.outcome == "inconclusive" and compared:
            return "inconclusive: the QP's grid is too coarse to tell. Use more cells, or a tol"
        if self.outcome == "inconclusive":
            return f"inconclusive: no plan of the QP switches, of {len(solved)} solved"
        if not compared:
            return f"the QP agrees: none of its {len(solved)} plans gives a switch either"
        return f"the QP agrees: {len(compared)} of its {len(solved)} plans switch, all on the curve"

    def to_dict(self) -> dict[str, Any]:
        plans = [landing.to_dict() for landing in self.landings]
        return self.curve.to_dict() | {"check": self.outcome, "plans": plans}

    def to_figure(self, *, units: Units = PLAIN) -> "Figure":
        from stopline.studies.curve.figure import curve_figure

        return curve_figure(self.curve, self.landings, units)

    def to_page(self, units: Units) -> Page:
        facts = self.curve.facts(units)
        yield facts.pop("Verdict")
        yield ""
        yield facts | {"Check": self.summary()}
        yield ""
        yield Table([_row(landing, units) for landing in self.landings])
        for landing in self.landings:
            if landing.message is not None:
                yield f"From {units.length.text(landing.start.distance, 4)}: {landing.message}"


def _row(landing: Landing, units: Units) -> dict[str, str | None]:
    return {
        "v0": units.speed.text(landing.start.v0),
        "distance": units.length.text(landing.start.distance, 4),
        "switch at t": None if landing.t is None else f"{landing.t:.3g}",
        "switch speed": None if landing.plan is None else switch_text(landing.plan, units.speed),
        "result": OUTCOME_WORDS[landing.outcome],
    }
