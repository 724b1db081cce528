"""The hand-made prior that keeps edges: DCT shrinkage and total variation."""
