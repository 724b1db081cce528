"""What estimation, restoration and finishing all build on: windows, scales, colour and threads."""
