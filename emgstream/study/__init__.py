"""Comparing features and classifiers on recordings. The daemon never imports this."""
