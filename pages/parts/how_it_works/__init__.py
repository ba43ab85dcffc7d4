"""What only How it works uses."""
