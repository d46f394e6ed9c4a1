"""The daemon: its loop, deadlines, saved state and control socket."""
