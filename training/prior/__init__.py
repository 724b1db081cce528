"""Trains the learned prior: see docs/model-card.md."""
