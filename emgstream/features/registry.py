"""Every feature by name. To add one, write its kernel and give it a line here."""

from emgstream.features import autoregressive, cepstrum, time_domain
from emgstream.features.default import DEFAULT_FEATURES
from emgstream.features.feature import Feature

FEATURES: dict[str, Feature] = {
    **DEFAULT_FEATURES,
    "rms": Feature(time_domain.root_mean_square),
    "mav": Feature(time_domain.mean_absolute_value),
    "wl": Feature(time_domain.waveform_length),
    "zc": Feature(time_domain.zero_crossings, parameters=lambda c: [c.threshold]),
    "ssc": Feature(time_domain.slope_sign_changes, parameters=lambda c: [c.threshold]),
    "ar": Feature(autoregressive.burg_coefficients, lambda c: c.settings.ar_order),
    "cepstrum": Feature(
        cepstrum.fourier_cepstrum,
        lambda c: c.settings.cepstrum_count,
        cepstrum.cepstrum_parameters,
        domain="spectrum",
    ),
}

# Names that stand for several features.
SETS: dict[str, tuple[str, ...]] = {
    "hudgins": ("mav", "wl", "zc", "ssc"),
}
