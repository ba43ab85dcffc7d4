"""What only Compare uses."""
