"""Decode a series that has been found, and say where its slices lie."""
