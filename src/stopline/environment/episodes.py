"""One approach to the light, step by step behind the shield, and the reward of each step."""

from stopline.feedback.closed_loop import Drive
from stopline.feedback.held_car import HeldCar
from stopline.feedback.policies import State


class Episode:
    """An approach from the start of the car's problem, which is `over` at the time `green`.

    `states` has the start, and the state after each step.
    """

    def __init__(self, car: HeldCar, green: float) -> None:
        self.car = car
        self.states = [State(0.0, car.problem.distance, car.problem.v0)]
        self.over = False
        self.is_green = False
        self._green = green

    def step(self, a: float) -> float:
        """Hold the acceleration `a` for one step. Returns the cost of that step up to the green."""
        car = self.car
        t, distance, v = self.states[-1]
        h = car.length(t)
        a = car.clipped(v, min(a, car.shield(t, distance, v, h)), h)
        end = car.end_of_step(len(self.states), h)
        # The state is always that of the whole step, or it would give away the time of the green.
        move = car.advance(distance, v, a, h)
        self.states.append(car.able_to_stop(State(end, move.distance, move.v)))

        if self._green <= end or car.length(end) <= 0:
            self.over = True
            self.is_green = True
            h = max(self._green - t, 0.0)
            move = car.advance(distance, v, a, h)
        return _cost(car, h, distance - move.distance, v, move.v)


class EpisodeOnRed:
    """An episode in which the green never comes. It is `over` where a rollout would end."""

    is_green = False

    def __init__(self, car: HeldCar) -> None:
        self.car = car
        self.drive = Drive(car, shield=True)
        self.states = [self.drive.state]

    @property
    def over(self) -> bool:
        return self.drive.finished

    def step(self, a: float) -> float:
        """Hold the acceleration `a` for one step. Returns the cost of that step."""
        before = self.drive.state
        self.drive.hold(a)
        after = self.drive.state
        self.states.append(after)
        covered = before.distance - after.distance
        return _cost(self.car, after.t - before.t, covered, before.v, after.v)


def _cost(car: HeldCar, seconds: float, covered: float, v: float, w: float) -> float:
    """What a stretch from speed `v` to `w` adds to the delay, if the green comes at its end.

    That is the distance lost against v_max, on the stretch and on the run-up after it. For the
    paper's car it equals ∫ (1 − v/v_max) (1 − a/α) dt.
    """
    p = car.problem
    longer_run_up = car.lag(w) - car.lag(v)
    braking_loss = max(v * v - w * w, 0.0) / 2
    return seconds + (longer_run_up - covered) / p.v_max + p.energy_price * braking_loss
