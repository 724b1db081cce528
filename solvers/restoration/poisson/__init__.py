"""Counted light: Poisson noise, no negative light, a background, and nothing learned."""
