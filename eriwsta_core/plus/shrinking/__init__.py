"""Remove a known noise and a known blur, with given settings."""
