"""What only The paper uses."""
