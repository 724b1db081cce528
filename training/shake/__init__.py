"""Trains the networks that correct a free-form kernel."""
