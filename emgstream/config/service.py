"""The `[service]` section."""

from emgstream.config.section import ConfigPath, Section


class ServiceSettings(Section):
    state_dir: ConfigPath | None = None
