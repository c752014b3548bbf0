"""One car on one road with one light, in SUMO. Nothing here comes from stopline."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# SUMO's defaults, 1 s and Euler's rule, let a car gain distance that its speeds do not explain.
STEP = 0.1
# A plan for raw reds stops and starts dozens of times, and each corner adds to its distance.
FINE_STEP = 0.02
# A step rounds off a plan's corners by millimetres, so all drivers aim this far short of the line.
MARGIN = 0.1
LEAD_IN = 10.0
# Speed modes: keep to α and β but leave the light to the plan; and all of SUMO's own care.
PLANNED, OWN = 7, 31


@dataclass(frozen=True)
class Trip:
    """Seconds and grams of fuel to the destination, and whether the car ran the red."""

    seconds: float
    fuel: float
    ran_red: bool


class Road:
    """A running simulation, in which one car after another approaches the light."""

    def __init__(self, sumo: Any, car: Mapping[str, float], step: float) -> None:
        self._sumo, self._car, self._trips, self.step = sumo, car, 0, step

    def drive(
        self, red: float, plan: Callable[[float], float] | None = None, glosa: bool = False
    ) -> Trip:
        """One trip with `red` seconds until green, by a `plan` of speeds or by SUMO's driver."""
        sumo, car, name = self._sumo, self._car, f"car{self._trips}"
        vehicle, red_steps = sumo.vehicle, round(red / self.step)
        self._trips += 1
        self._set_light(0)
        start = {"departPos": str(LEAD_IN), "departSpeed": str(car["v0"])}
        vehicle.add(name, "through", "advised" if glosa else "plain", **start)
        sumo.simulationStep()
        self._set_light(red_steps)
        destination = car["distance"] + run_out(car)
        steps, x, fuel, ran_red = 0, 0.0, 0.0, False
        while x < destination:
            if plan is not None and steps <= red_steps:
                waiting = steps < red_steps
                vehicle.setSpeedMode(name, PLANNED if waiting else OWN)
                vehicle.setSpeed(name, plan((steps + 1) * self.step) if waiting else -1)
            sumo.simulationStep()
            steps, x, rate = steps + 1, vehicle.getDistance(name), vehicle.getFuelConsumption(name)
            fuel += rate * self.step
            is_red = sumo.trafficlight.getRedYellowGreenState("light") == "r"
            if is_red != (steps <= red_steps):
                raise RuntimeError("SUMO's light did not change when it was told to")
            ran_red |= is_red and vehicle.getRoadID(name) != "in"
        over = (x - destination) / vehicle.getSpeed(name)
        vehicle.remove(name)
        return Trip(steps * self.step - over, (fuel - rate * over) / 1000, ran_red)

    def _set_light(self, red_steps: int) -> None:
        lights = self._sumo.trafficlight
        phases = [lights.Phase(red_steps * self.step, "r")] * bool(red_steps) + [
            lights.Phase(1e5, "G")
        ]
        lights.setProgramLogic("light", lights.Logic("ours", 0, 0, phases))
        lights.setPhase("light", 0)


def run_out(car: Mapping[str, float]) -> float:
    """How far past the light a trip ends: every car is back at v_max by then."""
    return car["v_max"] ** 2 / (2 * car["alpha"]) + 2 * car["v_max"]


@contextmanager
def road(car: Mapping[str, float], step: float = STEP) -> Iterator[Road]:
    """Build the road for this car, and run SUMO on it."""
    import libsumo
    import sumo

    length, limit = LEAD_IN + car["distance"] + MARGIN, car["v_max"]
    # The same car for every driver: no dawdling, and no speeding.
    kind = (
        f'accel="{car["alpha"]}" decel="{car["beta"]}" emergencyDecel="{car["beta"]}" sigma="0" '
        f'maxSpeed="{limit}" speedFactor="1" speedDev="0" jmStoplineGap="{MARGIN}"'
    )
    files = {
        "nodes": '<nodes><node id="a" x="0" y="0"/>'
        f'<node id="light" x="{length}" y="0" type="traffic_light"/>'
        f'<node id="b" x="{length + 2 * run_out(car)}" y="0"/></nodes>',
        "edges": f'<edges><edge id="in" from="a" to="light" speed="{limit}" length="{length}"/>'
        f'<edge id="out" from="light" to="b" speed="{limit}"/></edges>',
        "routes": f'<routes><vType id="plain" {kind}/><vType id="advised" {kind}>'
        '<param key="has.glosa.device" value="true"/></vType>'
        '<route id="through" edges="in out"/></routes>',
    }
    with tempfile.TemporaryDirectory() as folder:
        path = {name: str(Path(folder, f"{name}.xml")) for name in (*files, "net")}
        for name, text in files.items():
            Path(path[name]).write_text(text, "utf-8")
        build = ["-n", path["nodes"], "-e", path["edges"], "-o", path["net"], "--precision", "6"]
        netconvert = Path(sumo.SUMO_HOME, "bin", "netconvert")
        subprocess.run([netconvert, *build], check=True, capture_output=True)
        options = {
            "net-file": path["net"],
            "route-files": path["routes"],
            "step-length": step,
            "step-method.ballistic": True,
            "time-to-teleport": -1,
            "no-step-log": True,
            "no-warnings": True,
            "device.glosa.range": length,
            "device.glosa.max-speedfactor": 1,
            # Like our plan for a countdown, it may trust the time that it is told, and crawl.
            "device.glosa.override-safety": True,
            "device.glosa.min-speed": 1,
        }
        libsumo.start(["sumo", *(f"--{key}={value}" for key, value in options.items())])
        try:
            yield Road(libsumo, car, step)
        finally:
            libsumo.close()
