"""Amplitude and counting features (Hudgins, Parker and Scott 1993). Each gives one value a channel."""

import math

from emgstream.arrays import Floats
from emgstream.jit import kernel


@kernel
def root_mean_square(window: Floats, parameters: Floats, out: Floats) -> None:
    """sqrt(mean(x^2))"""
    for c in range(len(window)):
        x = window[c]
        total = 0.0
        for i in range(len(x)):
            total += x[i] * x[i]
        out[c, 0] = math.sqrt(total / len(x))


@kernel
def mean_absolute_value(window: Floats, parameters: Floats, out: Floats) -> None:
    """mean(|x|)"""
    for c in range(len(window)):
        x = window[c]
        total = 0.0
        for i in range(len(x)):
            total += abs(x[i])
        out[c, 0] = total / len(x)


@kernel
def waveform_length(window: Floats, parameters: Floats, out: Floats) -> None:
    """sum(|x[i+1] - x[i]|)"""
    for c in range(len(window)):
        x, after = window[c], window[c, 1:]
        total = 0.0
        for i in range(len(after)):
            total += abs(after[i] - x[i])
        out[c, 0] = total


@kernel
def zero_crossings(window: Floats, parameters: Floats, out: Floats) -> None:
    """How often x[i] x[i+1] < 0 with |x[i+1] - x[i]| >= threshold. Parameters: the threshold."""
    threshold = parameters[0]
    for c in range(len(window)):
        x, after = window[c], window[c, 1:]
        count = 0
        for i in range(len(after)):
            count += (x[i] * after[i] < 0) & (abs(after[i] - x[i]) >= threshold)
        out[c, 0] = count


@kernel
def slope_sign_changes(window: Floats, parameters: Floats, out: Floats) -> None:
    """How often x[i] is a peak or trough with a step >= threshold on one side. Parameters: the threshold."""
    threshold = parameters[0]
    for c in range(len(window)):
        before, x, after = window[c], window[c, 1:], window[c, 2:]
        count = 0
        for i in range(len(after)):
            rise, fall = x[i] - before[i], x[i] - after[i]
            count += (rise * fall > 0) & ((abs(rise) >= threshold) | (abs(fall) >= threshold))
        out[c, 0] = count
