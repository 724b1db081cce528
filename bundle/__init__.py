"""Builds the stand-alone app, which needs no Python. ``python run.py bundle`` starts it."""

NAME = "Kaczmarz Deblur"
SLUG = "kaczmarz-deblur"
COMMAND, WINDOW = "deblur", "deblur-window"
"""The names of the app's two programs."""
