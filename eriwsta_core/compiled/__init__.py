"""The hot loops, compiled by numba. The mathematics that they serve is in the modules that call them."""
