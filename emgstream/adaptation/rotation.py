"""Estimating, without labels, how far a ring of electrodes has turned since calibration."""

import math

import numpy as np

from emgstream.adaptation.discriminant import dot
from emgstream.arrays import Arrays, Bools, Floats
from emgstream.jit import kernel

PARTS = 4  # candidate turns for each electrode spacing
FINE_RING = 16  # with more electrodes than this, whole spacings are fine enough
TAIL = 0.2  # per feature, added to a distance before its logarithm, so that no window votes too loudly
GAIN = 0.12  # how much of a class's evidence the next look replaces: about a second of memory
FADE = 0.012  # how much of the other classes' evidence it erases: about eight seconds
# The lead that another turn needs: a base, and more for each spacing up to two.
BASE_LEAD, LEAD_PER_SPACING = 0.02, 0.08
SETTLED_LEAD = 2.0  # times that, once several classes have borne the present turn out
SETTLED_MASS = 1.8
DOUBT_SHARE = 0.4  # of the lead needed: from here on the turn is in doubt


def shifted(tables: Floats, spacings: float) -> Floats:
    """Classes x channels x features, turned by any amount: a ring is periodic, so by Fourier series."""
    channels = tables.shape[1]
    phases = np.exp(-2j * np.pi * np.arange(channels // 2 + 1) * spacings / channels)
    return np.fft.irfft(np.fft.rfft(tables, axis=1) * phases[:, None], channels, axis=1)


class RotationTracker:
    """Keeps, for each class, how well its latest windows fit under every turn, and follows the best sum.

    One class can pass for another under some turn, but different classes do not agree on a false one.
    So a class has one vote however long it is held, and rest has none.
    """

    def __init__(self, means: Floats, whitener: Floats, rest: int | None, reach: Floats) -> None:
        """`means` is classes x channels x features."""
        classes, self._channels, _ = means.shape
        self._parts = PARTS if self._channels <= FINE_RING else 1
        self._whitener, self._reach = whitener, reach
        self._rest = -1 if rest is None else rest
        turned = np.array([shifted(means, part / self._parts) for part in range(self._parts)])
        # Twice over, so that any whole turn of a template is a contiguous slice.
        self._templates = np.tile(turned.reshape(self._parts, classes, -1) @ whitener.T, 2)
        self._count = count = self._parts * self._channels
        spacings = np.minimum(np.arange(count), count - np.arange(count)) / self._parts
        self._leads = BASE_LEAD + LEAD_PER_SPACING * np.minimum(spacings, 2)
        self._kept = np.ones(means.shape[1:])
        self._distances = np.zeros((classes, count))
        self.learned: Arrays = {"position": np.zeros(1, np.int64)}
        self.passing: Arrays = {"evidence": np.zeros((classes, count)), "mass": np.zeros(classes), "flags": np.zeros(3, np.int64)}

    @property
    def spacings(self) -> float:
        """How far the muscles' pattern has moved toward higher channel numbers, within half a ring."""
        position = self.learned["position"].item() % self._count
        return float((position - self._count * (2 * position > self._count)) / self._parts)

    @property
    def in_doubt(self) -> bool:
        return bool(self.passing["flags"][_IN_DOUBT])

    @property
    def disputes_class(self) -> bool:
        """Whether the rival turn took the last window for another class."""
        return bool(self.passing["flags"].item(_DISPUTES))

    def use_features(self, kept: Bools) -> None:
        self._kept[:] = kept

    def forget(self) -> None:
        for array in self.passing.values():
            array[:] = 0

    def observe(self, table: Floats) -> bool:
        """Returns whether the estimate moved."""
        _fit_turns(table, self._kept, self._whitener, self._templates, self._distances)
        return _weigh(
            self._distances, TAIL * table.size, self._rest, self._parts, self._leads,
            np.array([GAIN,FADE,SETTLED_LEAD,SETTLED_MASS,DOUBT_SHARE]), self.learned["position"], *self.passing.values()
        )

    def observe_labelled(self, tables: Floats, labels: Floats) -> None:
        """A known class leaves no room for a look-alike, so its evidence replaces what there was."""
        evidence, mass, flags = self.passing.values()
        for k in set(labels.tolist()) - {self._rest}:
            fits = []
            for table in tables[labels == k]:
                _fit_turns(table, self._kept, self._whitener, self._templates, self._distances)
                fits.append(-np.log(self._distances[k] + TAIL * table.size))
            evidence[k], mass[k] = np.mean(fits, axis=0), 1
        position = self.learned["position"]
        gains = evidence.sum(axis=0) - np.roll(self._leads, position.item())
        gains[position.item()] += self._leads[0]
        position[0] = gains.argmax()
        flags[_IN_DOUBT] = flags[_DISPUTES] = 0


_SETTLED, _IN_DOUBT, _DISPUTES = range(3)


@kernel
def _fit_turns(table: Floats, kept: Floats, whitener: Floats, templates: Floats, out: Floats) -> None:
    """Squared distances from the table to each class under each turn."""
    channels, width = table.shape
    parts, classes, _ = templates.shape
    d = channels * width
    x, white, weights = np.empty(d), np.empty(d), kept.ravel()
    for j in range(width):  # a bad channel is filled in so that it does not leak, then not counted
        total = count = 0.0
        for c in range(channels):
            total += table[c, j] if kept[c, j] else 0.0
            count += kept[c, j]
        for c in range(channels):
            x[c * width + j] = table[c, j] if kept[c, j] else total / max(count, 1.0)
    for i in range(d):
        white[i] = dot(whitener[i], x)
    for k in range(classes):
        for turn in range(channels):
            for part in range(parts):
                template = templates[part, k, d - turn * width :]
                total = 0.0
                for i in range(d):
                    total += weights[i] * (white[i] - template[i]) ** 2
                out[k, turn * parts + part] = total


@kernel
def _weigh(
    distances: Floats, tail: float, rest: int, parts: int, leads: Floats, tune: Floats, position: Floats, evidence: Floats, mass: Floats, flags: Floats
) -> bool:
    GAIN,FADE,SETTLED_LEAD,SETTLED_MASS,DOUBT_SHARE = tune[0],tune[1],tune[2],tune[3],tune[4]
    classes, count = distances.shape
    now = position[0] % count
    nearest = np.zeros(count, np.int64)
    fittest = 0
    for turn in range(count):
        for k in range(classes):
            if distances[k, turn] < distances[nearest[turn], turn]:
                nearest[turn] = k
        if distances[nearest[turn], turn] < distances[nearest[fittest], fittest]:
            fittest = turn
    voter = nearest[now]
    if nearest[fittest] != rest:
        for k in range(classes):
            kept = 1 - (GAIN if k == voter else FADE)
            mass[k] = kept * mass[k] + GAIN * (k == voter)
            for turn in range(count):
                evidence[k, turn] *= kept
        for turn in range(count):
            evidence[voter, turn] -= GAIN * math.log(distances[nearest[turn], turn] + tail)
    best, best_gain, rival, rival_share = now, 0.0, now, DOUBT_SHARE
    for turn in range(count):
        away = (turn - now) % count
        lead = 0.0
        for k in range(classes):
            lead += evidence[k, turn] - evidence[k, now]
        is_far = 2 * min(away, count - away) > parts
        needed = leads[away] * (SETTLED_LEAD if flags[_SETTLED] else 1.0)
        if lead > needed and lead > best_gain:
            best, best_gain = turn, lead
        if is_far and lead / needed > rival_share:
            rival, rival_share = turn, lead / needed
    moved = best != now
    position[0] = best
    flags[_IN_DOUBT] = rival != now and not moved
    flags[_DISPUTES] = flags[_IN_DOUBT] and nearest[rival] != voter
    if moved and 2 * min((best - now) % count, (now - best) % count) > parts:
        flags[_SETTLED] = 0
    elif not flags[_IN_DOUBT] and mass.sum() > SETTLED_MASS:
        flags[_SETTLED] = 1
    return moved
