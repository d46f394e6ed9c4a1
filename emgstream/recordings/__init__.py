"""Reading recordings in the formats that users bring, and writing the native one."""

from emgstream.recordings.loading import load_recording
from emgstream.recordings.native import save_recording

__all__ = ["load_recording", "save_recording"]
