"""Trains the network that sharpens a missed focus without a kernel."""
