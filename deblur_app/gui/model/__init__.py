"""What both modes know and do, apart from any widget: pictures, undo, workers, preferences."""
