"""Finding the pixels that the blur did not make: borders, overlays, glare and clipping."""
