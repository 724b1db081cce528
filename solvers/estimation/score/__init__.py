"""Stage 2: numbers that compare candidates of any kind."""
