"""Loading pylsl only when a stream is opened, since it loads a native library that may be missing."""

from importlib import import_module
from types import ModuleType

from emgstream.errors import InputError


def load_pylsl() -> ModuleType:
    try:
        return import_module("pylsl")
    except (ImportError, OSError, RuntimeError) as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(
            f"LSL cannot be used: {cause}. Install pylsl and liblsl, and if need be set PYLSL_LIB to the "
            "library's path."
        ) from error
