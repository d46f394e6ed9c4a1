"""Commands to bytes, with no port and no clock."""
