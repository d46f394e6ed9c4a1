"""The dashboard: a web server in a process of its own, which speaks to the daemon's control socket."""
