"""What is read from the picture before any blur is tried."""
