"""Measuring the noise of an image, and the tone curve that it was stored with."""
