"""A self-enhancing QDA that is tied to its calibration. docs/adaptation.md explains the method."""

import math
from typing import Any

import numpy as np

from emgstream.adaptation import discriminant
from emgstream.adaptation.anchor import SENTINELS, can_turn, fit_anchor, spread_evenly
from emgstream.adaptation.discriminant import Discriminant, classify, measure_recalls
from emgstream.adaptation.memory import Memory
from emgstream.adaptation.rotation import RotationTracker, shifted
from emgstream.arrays import Arrays, Bools, Floats, Ints, nest
from emgstream.classifiers.base import Classifier, Examples, Task

LOOK_MS = 100  # windows closer than this are near copies
REBUILD_MS = 1000
SHARPNESS = 1.0
NEAR_LIMIT = 4.0  # squared distance per dimension of the subspace
FAR_LIMIT = 4.0  # the same over all features
LEARN_FACTOR = 2.0
RECALL_LOSS_LIMIT = 0.5
LABEL_ANCHOR_S = 1.5  # a label of this length moves its class half way
TURN_KEEP = 0.0
_TICK, _STEP, _IS_STALE, _TURN = range(4)


class AnchoredQda(Classifier):
    survives_bad_channels = True

    def __init__(self, parameters: Arrays, task: Task) -> None:
        super().__init__(parameters, task)
        classes, width = task.classes, len(task.reach)
        d = task.channels * width
        self._means = parameters["means"].reshape(classes, task.channels, width)
        self._covariances = parameters["covariances"].reshape(classes, d, d)
        self._memory = Memory(classes, d)
        self._taught = np.zeros((classes, d))  # how far labels have moved the anchored means
        self._sentinels = parameters["sentinels"].reshape(classes, SENTINELS, d).copy()
        self._watch = np.zeros(2)  # drift, rollbacks
        self.learned = {"taught": self._taught, "sentinels": self._sentinels, "watch": self._watch, **nest("memory", self._memory.learned)}
        self._live, self._next = Discriminant.empty(classes, d), Discriminant.empty(classes, d)
        self._anchors = np.zeros((classes, d))
        self._recalls = np.ones(classes)
        self._counters = np.zeros(4, np.int64)
        self.passing = {
            "counters": self._counters,
            "anchors": self._anchors,
            **nest("live", self._live._asdict()),
            **nest("next", self._next._asdict()),
            **nest("memory", self._memory.passing),
        }
        self._tracker = None
        if can_turn(task):
            self._tracker = RotationTracker(self._means, parameters["ring_whitener"].reshape(d, d), task.rest, task.reach)
            self.learned |= nest("rotation", self._tracker.learned)
            self.passing |= nest("rotation", self._tracker.passing)
        for name in self.learned.keys() & parameters.keys():  # from a touch-up
            self.learned[name][...] = parameters[name]
        increment = task.pipeline.window.increment_ms
        self._look_every = max(1, round(LOOK_MS / increment))
        self._rebuild_every = max(1, round(REBUILD_MS / increment))
        self._learns = task.pipeline.adaptation.learning
        self._follows = task.pipeline.adaptation.rotation and self._tracker is not None
        self._kept = np.ones((task.channels, width), bool)
        self._is_whole = True
        self._x = np.zeros(d)
        self._near = self._far = 0.0
        self.refresh()

    @classmethod
    def fit(cls, examples: Examples, task: Task) -> Arrays:
        return fit_anchor(examples, task)

    def classify(self, table: Floats) -> tuple[int, float, bool]:
        best, self._near, self._far = classify(
            table, self._counters.item(_TURN), self._x, *self._live, discriminant.TAIL, SHARPNESS, self.probabilities
        )
        familiar = self._near < NEAR_LIMIT and self._far < FAR_LIMIT
        if familiar and self._tracker is not None:
            familiar = not self._tracker.disputes_class
        return best, self.probabilities.item(best), familiar

    def learn(self, table: Floats) -> None:
        counters, tracker = self._counters, self._tracker
        tick = counters.item(_TICK)
        counters[_TICK] = tick + 1
        if tick % self._look_every == 0:
            if self._follows and tracker.observe(table):
                self._follow_turn()
                return
            if self._learns and self._is_whole:
                familiar = self._near < LEARN_FACTOR*NEAR_LIMIT and self._far < LEARN_FACTOR*FAR_LIMIT and not (tracker and tracker.in_doubt)
                if self._memory.observe(self._x, self.probabilities, familiar, self._anchors, self._live.means):
                    counters[_IS_STALE] = 1
        if counters.item(_STEP) or (counters.item(_IS_STALE) and tick % self._rebuild_every == 0):
            self._build_step()

    def teach(self, tables: Floats, labels: Ints) -> None:
        if self._follows:
            self._tracker.observe_labelled(tables, labels)
            self._follow_turn()
        vectors = np.roll(tables, -self._counters[_TURN], axis=1).reshape(len(tables), -1)
        for k in np.unique(labels):
            rows = vectors[labels == k]
            seconds = len(rows) * self.task.pipeline.window.increment_ms / 1000
            share = seconds / (seconds + LABEL_ANCHOR_S)
            self._memory.absorb(k, rows, seconds, self._anchors, self._live.means)
            shift = share * (rows.mean(axis=0) - self._anchors[k])
            self._taught[k] += shift
            self._memory.offsets[k] -= shift
            self._sentinels[k] = spread_evenly(rows, SENTINELS)
        self._memory.drop_queue()
        self._rebuild()

    def use_channels(self, good: Bools) -> None:
        partners = (np.arange(len(good))[:, None] + self.task.reach) % len(good)
        kept = good[:, None] & good[partners]
        if not np.array_equal(kept, self._kept):
            self._kept, self._is_whole = kept, bool(good.all())
            if self._tracker is not None:
                self._tracker.use_features(kept)
            self._rebuild()

    def interrupt(self) -> None:
        self._memory.drop_queue()

    def refresh(self) -> None:
        if self._tracker is not None:
            self._tracker.forget()
        self._rebuild()

    def health(self) -> dict[str, Any]:
        tracker = self._tracker
        return {
            "rotation_deg": tracker and 360 * tracker.spacings / self.task.channels,
            "rotation_in_doubt": tracker is not None and tracker.in_doubt,
            "drift": float(self._watch[0]),
            "rollbacks": int(self._watch[1]),
            "windows_learned": self.learned["memory.looks"].item(),
        }

    def _follow_turn(self) -> None:
        if abs(self._tracker.spacings - self._built_for) > .5:
            self._memory.seconds *= TURN_KEEP
        self._memory.drop_queue()
        self._rebuild()

    def _rebuild(self) -> None:
        """At once: a lost channel or a turn cannot wait."""
        spacings = self._built_for = 0.0 if self._tracker is None else self._tracker.spacings
        self._counters[_TURN] = turn = math.floor(spacings + 0.5)
        means = shifted(self._means, spacings - turn) if spacings != turn else self._means
        self._anchors[:] = means.reshape(self._taught.shape) + self._taught
        self._counters[_STEP] = 0
        for _ in range(self._next.steps + 1):
            self._build_step()

    def _build_step(self) -> None:
        step, fresh, memory = self._counters.item(_STEP), self._next, self._memory
        if step == 0:
            self._counters[_IS_STALE] = 0
            fresh.kept[:] = np.roll(self._kept, -self._counters[_TURN], axis=0).ravel()
            fresh.means[:] = self._anchors + memory.mean_shifts
        if step < fresh.steps:
            fresh.build_step(step, self._covariances, memory.scatters, memory.covariance_shares)
            self._counters[_STEP] = step + 1
            return
        self._counters[_STEP] = 0
        for live, built in zip(self._live, fresh, strict=True):
            live[...] = built
