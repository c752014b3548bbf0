"""The cars and scenarios that several scripts use."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from stopline.inputs.scenario import read_scenario
from stopline.laws import Exponential, Uniform
from stopline.studies.paper import EXAMPLE

SCENARIOS, SIGNALS = (Path(__file__).parent / folder for folder in ("scenarios", "signals"))
# An ordinary car in town, in metres and seconds, and its approach to a light.
ROAD_CAR: dict[str, Any] = {"alpha": 2.0, "beta": 4.0, "v_max": 15.0}
ROAD: dict[str, Any] = ROAD_CAR | {"v0": 12.0, "distance": 200.0}
BELL = {"density": "exp(-((t - 20)/4)^2/2)"}
# The paper's four diagrams, each as its corner of greatest v0 and d. The paper gives no q and no λ
# for the first and third, and its λ for the fourth is outside the regime: ours fit the captions.
PAPER_DIAGRAMS = {
    "Uniform": replace(EXAMPLE, law=Uniform(80), distance=8000),
    "Exponential, v_c < v_max": replace(EXAMPLE, distance=5600),
    "Exponential, v_c > v_max": replace(EXAMPLE, law=Exponential(0.5), distance=5600),
    "Exponential, v_β ≤ 0": replace(EXAMPLE, law=Exponential(0.06), distance=5600),
}


def scenario(name: str) -> dict[str, Any]:
    """The settings of a shipped scenario."""
    return read_scenario(SCENARIOS / f"{name}.toml")
