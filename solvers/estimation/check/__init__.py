"""Stage 4: whether to believe the winner, and where."""
