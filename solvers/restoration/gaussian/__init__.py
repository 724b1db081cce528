"""Restoring under Gaussian noise: rounds of block solves, each followed by a prior."""
