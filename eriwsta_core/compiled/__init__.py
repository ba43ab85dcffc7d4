"""The hot loops, compiled by numba. The mathematics that they serve is in the modules that call them.

What the solver's loop calls takes flat arrays. Indices are unsigned where a loop must be quick: numba
otherwise checks each one for being negative.
"""
