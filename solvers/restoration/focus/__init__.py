"""Sharpens a missed focus with a network that needs no kernel, and no block steps."""
