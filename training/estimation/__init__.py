"""Fits the constants that estimating ships with."""
