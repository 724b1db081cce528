"""The network that maps and sharpens a missed focus, with no kernel and no block steps."""
