"""What every config section has in common."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict


class Section(BaseModel):
    """A table of the config: immutable, and an unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


class TextFromFile(str):
    """A string that remembers the folder of its config file, in case it turns out to be a path."""

    folder: Path


def _anchor(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if not value or "\0" in value:
        raise ValueError("it must name a file or folder")
    path = Path(value).expanduser()
    return value.folder / path if isinstance(value, TextFromFile) else path


ConfigPath = Annotated[Path, BeforeValidator(_anchor)]
