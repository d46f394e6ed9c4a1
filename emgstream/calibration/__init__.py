"""Guided calibration: prompts, takes and the model made from them. Shared by the terminal and the page."""
