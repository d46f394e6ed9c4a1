"""A Fitts-style task: steer a cursor into a target and stay there. docs/dashboard.md defines the metrics."""

import math
import random
from collections.abc import Mapping
from functools import partial

from emgstream.decision import REST
from emgstream.errors import InputError
from emgstream.ui.tasks.base import Row, Step, Task, Trial, later, mean

# The field runs from -1 to 1 each way, and a point in it is a complex number.
DIRECTIONS = {"left": -1 + 0j, "right": 1 + 0j, "up": 1j, "down": -1j}
TARGETS = ((0.4, 0.28), (0.8, 0.28), (0.8, 0.14))  # distance and width
FULL_SPEED = 0.6  # units a second
DWELL_S = 1.0
LIMIT_S = 15.0
# A simulated wearer pushes for as long as seems right, then looks where the cursor came to rest.
GUESSED_SPEED = 0.8 * FULL_SPEED
LOOK_S = 0.9


class FittsTrial(Trial):
    def __init__(self, controls: Mapping[str, str], direction: str, distance: float, width: float) -> None:
        self._pulls = {movement: DIRECTIONS[way] for way, movement in controls.items()}
        self._direction, self._distance, self._width = direction, distance, width
        self._target = distance * DIRECTIONS[direction]
        self._cursor = 0j
        self._path = self._dwelt = 0.0
        self._entered_at: float | None = None
        self._overshoots = 0
        self._push, self._push_ends = REST, -LOOK_S

    def step(self, step: Step) -> Row | None:
        self.elapsed = later(self.elapsed, step)
        aim = self._cursor + self._pulls.get(step.motion, 0) * step.speed * FULL_SPEED * step.seconds
        moved = complex(min(1, max(-1, aim.real)), min(1, max(-1, aim.imag)))
        self._path += abs(moved - self._cursor)
        self._cursor = moved
        if abs(moved - self._target) > self._width / 2:
            self._overshoots += self._entered_at is not None
            self._entered_at, self._dwelt = None, 0.0
            self._plan_push()
        elif self._entered_at is None:
            self._entered_at = self.elapsed
        else:
            self._dwelt = later(self._dwelt, step)
        if self._dwelt >= DWELL_S:
            return self._row(self._entered_at)
        return self._row(None) if self.elapsed >= LIMIT_S else None

    def view(self) -> Row:
        return {
            "cursor": [self._cursor.real, self._cursor.imag],
            "target": [self._target.real, self._target.imag],
            "width": self._width,
            "progress": self._dwelt / DWELL_S,
            "left_s": LIMIT_S - self.elapsed,
        }

    @property
    def cue(self) -> str:
        return self._push if self.elapsed < self._push_ends else REST

    def _plan_push(self) -> None:
        if self.elapsed >= self._push_ends + LOOK_S:
            gains = {name: ((self._target - self._cursor) / pull).real for name, pull in self._pulls.items()}
            self._push = max(gains, key=gains.__getitem__)
            self._push_ends = self.elapsed + gains[self._push] / GUESSED_SPEED

    def _row(self, movement_s: float | None) -> Row:
        difficulty = math.log2(self._distance / self._width + 1)
        return {
            "direction": self._direction,
            "distance": self._distance,
            "width": self._width,
            "difficulty_bits": difficulty,
            "completed": movement_s is not None,
            "movement_s": movement_s,
            "throughput_bps": None if movement_s is None else difficulty / movement_s,
            "path_efficiency": None if movement_s is None else abs(self._cursor) / self._path,
            "overshoots": self._overshoots,
        }


class FittsTask(Task):
    name = "fitts"

    def __init__(self, controls: Mapping[str, str], rounds: int, chance: random.Random) -> None:
        """`controls` gives the movement for each direction."""
        axes = ({"left", "right"}, {"up", "down"}, set(DIRECTIONS))
        if set(controls) not in axes or len(set(controls.values())) < len(controls):
            raise InputError(
                "Choose a different movement for left and right, for up and down, or for all four."
            )
        targets = [(way, *target) for way in sorted(controls) for target in TARGETS]
        order = [target for _ in range(rounds) for target in chance.sample(targets, len(targets))]
        super().__init__([partial(FittsTrial, controls, *target) for target in order])
        self._controls = dict(controls)

    def view(self) -> Row:
        return {**super().view(), "controls": self._controls}

    def _means(self) -> Row:
        keys = ("throughput_bps", "path_efficiency", "overshoots")
        return {key: mean(row[key] for row in self.rows) for key in keys}
