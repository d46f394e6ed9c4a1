"""Named sets of config keys. A key that the user sets wins over the preset's."""

from typing import Any

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "default": {},
    "chen2013": {"features": {"names": ["cepstrum"]}, "classifier": {"name": "seqda"}},
}
