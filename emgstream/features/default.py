"""The features behind `features.names = "auto"`."""

import math

from emgstream.arrays import Floats
from emgstream.config.schema import ElectrodeSettings
from emgstream.features.feature import Feature
from emgstream.jit import kernel


@kernel
def log_level(window: Floats, parameters: Floats, out: Floats) -> None:
    for c in range(len(window)):
        total = step = 0.0
        for i in range(1, window.shape[1]):
            total += abs(window[c, i])
            step += abs(window[c, i] - window[c, i - 1])
        out[c, 0] = math.log(total + parameters[0])
        out[c, 1] = math.log(step + parameters[0])


DEFAULT_FEATURES = {"log_level": Feature(log_level, lambda c: 2, lambda c: [c.floor])}


def default_names(fs: float, channels: int, electrodes: ElectrodeSettings) -> tuple[str, ...]:
    return ("log_level",)
