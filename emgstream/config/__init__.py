"""Typed settings, read from a TOML file and `--set` overrides."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from emgstream.config.schema import Config


def load_config(
    path: str | PathLike[str] | None = None, overrides: Iterable[str] | Mapping[str, Any] = ()
) -> "Config":
    """The defaults, then the file at `path` if one is given, then the overrides.

    Overrides are `"section.key=value"` strings or a `{"section.key": value}` mapping.
    """
    # Imported here because the schema needs `emgstream.plugins`, which needs this package.
    from emgstream.config.loading import load

    return load(path, overrides)
