"""Wire protocols as pure bytes-to-samples codecs, with the encoders that the emulators use."""
