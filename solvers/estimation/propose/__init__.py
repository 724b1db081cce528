"""Stage 1: candidates for the blur. Each kind is one file, and one row of ``table.PROPOSERS``."""
