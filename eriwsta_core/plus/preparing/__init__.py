"""Bring an image to the solver's units, and stand in for the pixels that hold no measurement."""
