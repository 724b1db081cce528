"""The prior that we train: a small network between the block solves."""
