"""What only Parameters uses."""
