"""Autoregressive coefficients by Burg's method."""

import numpy as np

from emgstream.arrays import Floats
from emgstream.jit import kernel


@kernel
def burg_coefficients(window: Floats, parameters: Floats, out: Floats) -> None:
    """a[1..p] of x[i] = -sum(a[k] x[i-k]) + noise, where p is the width of `out`."""
    length, order = window.shape[1], out.shape[1]
    forward, backward, a = np.empty(length), np.empty(length), np.empty(order)
    for c in range(len(window)):
        x = window[c]
        for i in range(length):
            forward[i] = backward[i] = x[i]
        for m in range(order):
            ahead = forward[m + 1 :]
            cross = energy = 0.0
            for i in range(len(ahead)):
                cross += ahead[i] * backward[i]
                energy += ahead[i] * ahead[i] + backward[i] * backward[i]
            reflection = -2 * cross / energy if energy > 0 else 0.0
            for j in range((m + 1) // 2):
                low, high = a[j], a[m - 1 - j]
                a[j], a[m - 1 - j] = low + reflection * high, high + reflection * low
            a[m] = reflection
            if m + 1 < order:
                for i in range(len(ahead)):
                    f, b = ahead[i], backward[i]
                    ahead[i], backward[i] = f + reflection * b, b + reflection * f
        for m in range(order):
            out[c, m] = a[m]
