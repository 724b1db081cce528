"""Makes the shipped weights and fitted constants. It is not part of the wheel."""
