"""How far each pixel is believed: one file a source of weights."""
