"""Changes to a restored image that need no new solve."""
