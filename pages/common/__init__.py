"""What the pages share. Data moves one way: controls → settings → cached run → core → figures."""

# The library, whole, before any of its modules. On a cold server several threads import it at once, and
# one that began with a module would hold its lock against the rest; Python then hands them half a module.
from eriwsta_core import *  # noqa: F403
