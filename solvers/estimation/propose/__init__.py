"""Proposes candidates for the blur. Each kind is one file, and a row of ``table.PROPOSERS``."""
