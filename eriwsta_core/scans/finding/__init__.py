"""Find a series among the files of an input."""
