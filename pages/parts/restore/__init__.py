"""What only Restore uses."""
