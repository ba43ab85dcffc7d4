"""Choose the settings, with no truth."""
