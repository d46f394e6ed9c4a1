"""Practice and assessment, driven by the decision stream and timed by its sample counts."""
