"""What may be set, its frozen value, its place in the URL, and its widgets."""
